! The Lorenz equations, with par(1) = rho.
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  implicit none
  integer :: ndim, icp(*), ijac
  double precision :: u(ndim), par(*), f(ndim), dfdu(ndim, ndim), dfdp(ndim, *)
  f = [10*(u(2) - u(1)), u(1)*(par(1) - u(3)) - u(2), u(1)*u(2) - 8d0/3*u(3)]
  if (ijac == 0) return
  dfdu(1, :) = [-10d0, 10d0, 0d0]
  dfdu(2, :) = [par(1) - u(3), -1d0, -u(1)]
  dfdu(3, :) = [u(2), u(1), -8d0/3]
  if (ijac == 2) dfdp(:, 1) = [0d0, u(1), 0d0]
end subroutine

subroutine stpnt(ndim, u, par, t)
  implicit none
  integer :: ndim
  double precision :: u(ndim), par(*), t
  par(1) = 2
  u = [sqrt(8d0/3), sqrt(8d0/3), 1d0]
end subroutine

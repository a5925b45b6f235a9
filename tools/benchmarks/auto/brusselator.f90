! The Brusselator on the inner nodes of a grid, u and v in turn, with A = 2 and par(1) = B.
subroutine func(ndim, w, icp, par, ijac, f, dfdu, dfdp)
  implicit none
  integer :: ndim, icp(*), ijac, i
  double precision :: w(ndim), par(*), f(ndim), dfdu(ndim, ndim), dfdp(ndim, *)
  double precision :: padded(-1:ndim + 2), d(2), b, u, v
  b = par(1)
  d = [0.008d0, 0.004d0]*(ndim/2 + 1)**2
  padded = [2d0, b/2, w, 2d0, b/2]
  if (ijac > 0) dfdu = 0
  do i = 1, ndim, 2
    u = w(i)
    v = w(i + 1)
    f(i:i + 1) = d*(padded(i - 2:i - 1) - 2*w(i:i + 1) + padded(i + 2:i + 3)) &
                 + [2 - (b + 1)*u + u*u*v, b*u - u*u*v]
    if (ijac == 0) cycle
    dfdu(i, i:i + 1) = [2*u*v - b - 1 - 2*d(1), u*u]
    dfdu(i + 1, i:i + 1) = [b - 2*u*v, -u*u - 2*d(2)]
    if (ijac == 2) dfdp(i:i + 1, 1) = [-u, u]
  end do
  if (ijac == 0) return
  do i = 1, ndim - 2
    dfdu(i, i + 2) = d(2 - mod(i, 2))
    dfdu(i + 2, i) = d(2 - mod(i, 2))
  end do
  if (ijac == 2) dfdp([2, ndim], 1) = dfdp([2, ndim], 1) + d(2)/2
end subroutine

subroutine stpnt(ndim, w, par, t)
  implicit none
  integer :: ndim
  double precision :: w(ndim), par(*), t
  par(1) = 4
  w = 2
end subroutine

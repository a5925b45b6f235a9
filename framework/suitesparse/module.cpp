#include "methods.hpp"

extern "C" const ramify::SuiteSparse ramify_suitesparse{
    ramify::cholmod_order, ramify::cholmod_cholesky, ramify::umfpack_lu<double>,
    ramify::umfpack_lu<std::complex<double>>};

#include "ramify/solve/modal_roots.hpp"

#include <algorithm>
#include <cmath>

#include "ramify/algebra/dense.hpp"
#include "ramify/solve/direct_roots.hpp"
#include "ramify/support/error.hpp"
#include "ramify/support/interrupt.hpp"
#include "ramify/support/profile.hpp"

namespace ramify {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr Index all_vectors = std::numeric_limits<Index>::max();

bool is_applicable(const Linearization& linearization) {
  const auto& bounds = linearization.bounds;
  return bounds && bounds->transport_only_damps && !bounds->has_boundary_terms &&
         bounds->diffusion.diagonal().minCoeff() > 0;
}

Matrix balanced(const Matrix& matrix, const Vector& scales) {
  return scales.cwiseInverse().asDiagonal() * matrix * scales.asDiagonal();
}

double spectral_norm(const Matrix& matrix) { return singular_values(matrix.cast<Complex>())[0]; }

// The least singular value of Delta met along the box's left edge; the walk stops at one that is
// near `needed`. Each step goes only as far as the value cannot have fallen to `needed`.
double clearance(const RootBounds& bounds, const RootBox& box, double needed, double slope) {
  const ProfileScope scope("roots: count");
  const Linearization& linearization = bounds.linearization();
  const Vector& factors = bounds.norm_factors();
  ComplexSparseMatrix matrix;
  DenseLu<Complex> lu;
  double least = infinity;
  for (double height = 0; height < box.top;) {
    throw_if_interrupted();
    linearization.characteristic({box.left, height}, matrix);
    lu.factor(factors.asDiagonal() * ComplexMatrix(matrix) * factors.cwiseInverse().asDiagonal());
    ComplexMatrix inverse = ComplexMatrix::Identity(factors.size(), factors.size());
    lu.solve(inverse);
    // Both the Frobenius norm and this mean of two others bound the spectral norm.
    const Matrix sizes = inverse.cwiseAbs2().cwiseSqrt();
    const double singular = 1 / std::min(sizes.norm(), std::sqrt(sizes.rowwise().sum().maxCoeff() *
                                                                 sizes.colwise().sum().maxCoeff()));
    least = std::min(least, singular);
    if (!(singular > 1.3 * needed)) {
      break;
    }
    height += (singular - needed) / slope;
  }
  return least;
}

}  // namespace

ModalRoots::ModalRoots(const System& system, std::vector<Index> offsets)
    : system_(system),
      offsets_(std::move(offsets)),
      species_(system.n_species()),
      subspace_(system.mass(), offsets_),
      // Beyond this the dense problem, or the memory of the modes, costs more than factoring Delta.
      most_modes_(std::min<Index>({static_cast<Index>(3 * std::sqrt(system.size())), 700,
                                   200'000'000 / system.size()}) /
                  system.n_species()) {
  for (int s = 0; s < system.n_species(); ++s) {
    most_modes_ = std::min(most_modes_, subspace_.mass(s).rows() / 8);
  }
}

void ModalRoots::update_modes(const Parameters& p) {
  for (int s = 0; s < std::ssize(species_); ++s) {
    const SparseMatrix stiffness = system_.stiffness(s, p);
    const auto previous = species_[s].modes;
    species_[s].stiffness = 0;
    for (int r = 0; r <= s && species_[s].stiffness == 0; ++r) {
      if (const auto& modes = r == s ? previous : species_[r].modes) {
        species_[s] = {modes, modes->multiple(subspace_.mass(s), stiffness)};
      }
    }
    if (species_[s].stiffness == 0) {
      species_[s] = {std::make_shared<LaplacianModes>(subspace_.mass(s), stiffness), 1};
    }
    species_[s].modes->require(n_modes_);
    if (species_[s].modes != previous || !is_active_) {
      subspace_.reset(s, species_[s].modes->vectors());
    }
  }
}

Spectrum ModalRoots::roots_on_modes(const View& view, int wanted, const Spectrum* nearby) {
  std::optional<Spectrum> guesses;
  if (nearby != nullptr) {
    guesses = Spectrum{.verified = nearby->verified, .complete_to = -infinity};
    for (const Root& root : nearby->roots) {
      guesses->roots.push_back({.value = root.value,
                                .vector = subspace_.restrict(view, root.vector),
                                .identity = root.identity});
    }
  }
  FactoredCharacteristic characteristic;
  return direct_roots(RootBounds(view.linearization, view.offsets), characteristic, wanted,
                      guesses ? &*guesses : nullptr);
}

// On the other modes diffusion makes Delta invertible, with an inverse that is at most
// G = (diag(D mu - growth + left) - couplings)^-1 species by species. They meet the low modes only
// through the reactions, B, so eliminating them changes the small Delta by at most B G B.
double ModalRoots::tail_bound(const RootBounds& bounds, double left) const {
  const ReactionBounds& reactions = *bounds.linearization().bounds;
  const auto n = std::ssize(species_);
  Vector damping(n);
  Matrix meeting = bounds.summed(reactions.magnitudes, left);
  const Matrix varying = bounds.summed(reactions.variations, left);
  for (Index s = 0; s < n; ++s) {
    damping[s] =
        reactions.diffusion(s, s) * species_[s].stiffness * species_[s].modes->next_value() -
        reactions.self_growth[s] + left;
    for (Index r = 0; r < n; ++r) {
      if (species_[s].modes == species_[r].modes) {
        meeting(s, r) = varying(s, r);  // a constant factor keeps the same modes apart
      }
    }
  }
  const Matrix couplings = bounds.couplings(left);
  if (!dominates(damping, couplings)) {
    return infinity;
  }
  const Vector& scales = bounds.species_scales();
  DenseLu<double> tail;
  tail.factor(Matrix(damping.asDiagonal()) - balanced(couplings, scales));
  meeting = balanced(meeting, scales);
  Matrix response = meeting;
  tail.solve(response);
  return spectral_norm(meeting * response) + 1e-10 * bounds.rate();  // the modes' own error
}

// By Rouché's theorem the count on the modes is the whole system's, if all along the line the small
// Delta is farther from singular than the tail bound. The widest gap near the axis is tried.
double ModalRoots::shortfall(const RootBounds& bounds, const View& view, const Spectrum& spectrum,
                             double& line) const {
  const double delay = bounds.longest_delay();
  const double reach = delay > 0 ? 0.5 / delay : infinity;
  double best = infinity;
  double edge = 0;
  double upper = infinity;
  for (std::size_t i = 0; i <= spectrum.roots.size() && edge > spectrum.complete_to; ++i) {
    const double lower = i < spectrum.roots.size() ? spectrum.roots[i].value.real()
                                                   : 2 * spectrum.complete_to - edge;
    if (lower < 0) {
      const double middle =
          std::max({0.5 * (std::min(upper, -lower) + lower), edge - reach, spectrum.complete_to});
      const double candidate = std::min(middle, edge + 0.02 * (lower - edge));
      const double score =
          tail_bound(bounds, candidate) / std::min(upper - candidate, candidate - lower);
      if (lower < edge && candidate >= spectrum.complete_to && score < best) {
        best = score;
        line = candidate;
      }
      edge = lower;
    }
    upper = lower;
  }
  const RootBounds small(view.linearization, view.offsets);
  const auto box = std::isfinite(best) ? small.box(line) : std::nullopt;
  if (!box) {
    return infinity;
  }
  std::vector<Matrix> slopes = bounds.linearization().bounds->magnitudes;
  for (std::size_t k = 0; k < slopes.size(); ++k) {
    slopes[k] *= bounds.linearization().delays[k];
  }
  const double slope =
      1 + spectral_norm(balanced(bounds.summed(slopes, line), bounds.species_scales()));
  const double needed = tail_bound(bounds, line);
  return 1.3 * needed / clearance(small, *box, needed, slope);
}

// Adds the residuals, smoothed by the inverse of diffusion. Returns the largest such correction,
// which estimates the vectors' error.
double ModalRoots::correct(const RootBounds& bounds, std::span<const Root> roots,
                           double tolerance) {
  const Linearization& linearization = bounds.linearization();
  Matrix residuals(linearization.size(), 0);
  for (const Root& root : roots) {
    const Matrix parts = real_columns(linearization.apply(root.value, root.vector));
    residuals.conservativeResize(Eigen::NoChange, residuals.cols() + parts.cols());
    residuals.rightCols(parts.cols()) = parts;
  }
  double largest = 0;
  for (int s = 0; s < std::ssize(species_); ++s) {
    Matrix corrections = residuals.middleRows(offsets_[s], offsets_[s + 1] - offsets_[s]);
    species_[s].modes->solve(corrections);
    corrections /=
        linearization.bounds->diffusion(s, s) * species_[s].stiffness * bounds.species_scales()[s];
    const double size = std::sqrt(
        corrections.cwiseProduct(subspace_.mass(s) * corrections).colwise().sum().maxCoeff());
    if (size > tolerance && subspace_.extend(s, corrections, 0.3 * tolerance) > 0) {
      largest = std::max(largest, size);
    }
  }
  return largest;
}

bool ModalRoots::polish(const RootBounds& bounds, View view, std::vector<Root>& roots,
                        std::size_t n_polished, double tolerance) {
  double previous = infinity;
  for (int iteration = 0; iteration < 40; ++iteration) {
    throw_if_interrupted();
    View larger = subspace_.view(all_vectors);
    const RootBounds small(larger.linearization, larger.offsets);
    FactoredCharacteristic characteristic;
    RootSet set(small, characteristic);
    for (std::size_t i = 0; i < roots.size(); ++i) {
      // The place in the list stands in for the identity, which new roots lack.
      set.add({.value = roots[i].value,
               .vector = SpeciesSubspace::pad(view, larger, roots[i].vector),
               .identity = static_cast<int>(i)});
    }
    std::vector<Root> whole;
    std::vector<Root> found = set.release();
    for (Root& root : found) {
      root.identity = root.identity >= 0 ? roots[root.identity].identity : -1;
    }
    if (found.size() < n_polished) {
      return false;
    }
    roots = std::move(found);
    view = std::move(larger);
    const auto lift = [&](std::size_t first, std::size_t last) {
      for (std::size_t i = first; i < last; ++i) {
        whole.push_back(roots[i]);
        whole.back().vector = subspace_.lift(view, roots[i].vector);
      }
    };
    lift(0, n_polished);
    const double error = correct(bounds, whole, tolerance);
    if (error == 0 || (error > 0.7 * previous && error < 1e-7)) {
      lift(n_polished, roots.size());
      for (Root& root : whole) {
        root.error += 0.1 * std::max(error, tolerance) * bounds.rate();
      }
      roots = std::move(whole);
      return true;
    }
    previous = error;
  }
  return false;
}

std::optional<Spectrum> ModalRoots::rightmost(const RootBounds& bounds, const Parameters& p,
                                              int wanted, const Spectrum* nearby) {
  if (!is_applicable(bounds.linearization()) || has_given_up_ || most_modes_ < n_modes_) {
    is_active_ = false;
    return std::nullopt;
  }
  if (const Index least = std::min<Index>(2 * wanted, most_modes_); n_modes_ < least) {
    n_modes_ = least;
    is_active_ = false;
  }
  while (true) {
    try {
      update_modes(p);
    } catch (const ComputationError&) {
      has_given_up_ = true;
      is_active_ = false;
      return std::nullopt;
    }
    is_active_ = false;
    if (nearby != nullptr &&
        subspace_.size(0) > n_modes_ + 12 + 8 * static_cast<Index>(nearby->n_listed)) {
      compress(*nearby);
    }
    subspace_.project(bounds.linearization());
    View view = subspace_.view(n_modes_);
    Spectrum spectrum = roots_on_modes(view, wanted, nearby);
    double line = 0;
    const double missing = spectrum.verified ? shortfall(bounds, view, spectrum, line) : infinity;
    if (missing < 1) {
      const int counted = n_right_of(spectrum.roots, line);
      const auto n_counted = std::ranges::count_if(
          spectrum.roots, [&](const Root& root) { return root.value.real() > line; });
      if (!polish(bounds, std::move(view), spectrum.roots,
                  std::max<std::size_t>(spectrum.n_listed, n_counted), 1e-9) ||
          n_right_of(spectrum.roots, line) != counted) {
        return std::nullopt;
      }
      // The modes moved each root a little, and perhaps across the axis.
      const auto n_not_stable =
          std::ranges::count_if(spectrum.roots, [](const Root& root) { return root.side() >= 0; });
      spectrum.n_listed =
          std::min(spectrum.roots.size(), std::max<std::size_t>(spectrum.n_listed, n_not_stable));
      is_active_ = true;
      return spectrum;
    }
    if (n_modes_ == most_modes_) {
      has_given_up_ = true;
      return std::nullopt;
    }
    // The tail bound falls about like one over the number of modes.
    n_modes_ = std::min(most_modes_, static_cast<Index>(static_cast<double>(n_modes_) *
                                                        std::clamp(1.2 * missing, 1.5, 2.5)));
  }
}

// Keeps the modes, and of the corrections only what the last roots need.
void ModalRoots::compress(const Spectrum& nearby) {
  for (int s = 0; s < std::ssize(species_); ++s) {
    subspace_.reset(s, species_[s].modes->vectors());
    for (const Root& root : std::span(nearby.roots).first(nearby.n_listed)) {
      const Matrix parts =
          real_columns(root.vector).middleRows(offsets_[s], offsets_[s + 1] - offsets_[s]);
      const double size = std::sqrt(parts.cwiseProduct(subspace_.mass(s) * parts).sum());
      subspace_.extend(s, parts, 1e-8 * size);
    }
  }
}

std::optional<Root> ModalRoots::refine(const RootBounds& bounds, const Root& guess) {
  if (!is_active_ || !is_applicable(bounds.linearization())) {
    return std::nullopt;
  }
  subspace_.project(bounds.linearization());
  View view = subspace_.view(all_vectors);
  std::vector<Root> roots{guess};
  roots[0].vector = subspace_.restrict(view, guess.vector);
  if (!polish(bounds, std::move(view), roots, 1, 1e-10)) {
    return std::nullopt;
  }
  return std::move(roots[0]);
}

}  // namespace ramify

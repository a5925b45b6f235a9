#include "draw/labels.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace ramify::outputs {
namespace {

constexpr double cell_size = 2;
constexpr double forbidden = std::numeric_limits<double>::infinity();

int cell_of(double length) { return static_cast<int>(std::floor(length / cell_size)); }

}  // namespace

LabelPlacer::LabelPlacer(const Box& frame)
    : frame_(frame),
      n_columns_(cell_of(frame.width) + 1),
      n_rows_(cell_of(frame.height) + 1),
      cells_(static_cast<std::size_t>(n_columns_) * n_rows_, Cell::free) {}

template <class Visit>
void LabelPlacer::for_cells(const Box& box, Visit visit) {
  const int last_row = std::min(n_rows_ - 1, cell_of(box.bottom() - frame_.top));
  const int first_column = std::max(0, cell_of(box.left - frame_.left));
  const int last_column = std::min(n_columns_ - 1, cell_of(box.right() - frame_.left));
  for (int row = std::max(0, cell_of(box.top - frame_.top)); row <= last_row; ++row) {
    for (int column = first_column; column <= last_column; ++column) {
      visit(cells_[row * n_columns_ + column]);
    }
  }
}

void LabelPlacer::avoid_line(Place from, Place to) {
  const int n = 1 + cell_of(std::abs(to.x - from.x) + std::abs(to.y - from.y));
  for (int i = 0; i <= n; ++i) {
    const Box spot{from.x + (to.x - from.x) * i / n, from.y + (to.y - from.y) * i / n, 0, 0};
    for_cells(spot, [](Cell& cell) { cell = std::max(cell, Cell::line); });
  }
}

void LabelPlacer::reserve(const Box& box) {
  for_cells(box, [](Cell& cell) { cell = Cell::reserved; });
}

double LabelPlacer::cost(const Box& box) {
  constexpr double ticks = 5;
  if (box.left < frame_.left + ticks || box.right() > frame_.right() - ticks ||
      box.top < frame_.top + ticks || box.bottom() > frame_.bottom() - ticks) {
    return forbidden;
  }
  double sum = 0;
  for_cells(box, [&](Cell cell) {
    sum += cell == Cell::free ? 0 : cell == Cell::line ? 12 : forbidden;
  });
  return sum;
}

/// A distant label is joined to its point by a line, which should cross no other label.
double LabelPlacer::leader_cost(Place anchor, Place direction, double distance) {
  constexpr int own_marker = 8;
  double sum = 0;
  for (int length = own_marker; length < distance; length += 2) {
    for_cells({anchor.x + length * direction.x, anchor.y + length * direction.y, 0, 0},
              [&](Cell cell) { sum += cell == Cell::reserved ? 100 : 0; });
  }
  return sum;
}

std::optional<Box> LabelPlacer::place(Place anchor, double width, double height) {
  // In the order of preference.
  constexpr Place directions[] = {{-0.7, -0.7}, {0.7, -0.7}, {0.7, 0.7}, {-0.7, 0.7},
                                  {0, -1},      {0, 1},      {1, 0},     {-1, 0},
                                  {-0.4, -0.9}, {0.4, -0.9}, {0.4, 0.9}, {-0.4, 0.9}};
  std::optional<Box> best;
  double least = forbidden;
  for (const double distance : {7.0, 11.0, 18.0, 30.0, 44.0}) {
    for (const Place direction : directions) {
      if (least <= distance) {
        break;
      }
      const auto lean = [](double part) { return (std::clamp(part / 0.7, -1.0, 1.0) - 1) / 2; };
      const Box box{anchor.x + distance * direction.x + lean(direction.x) * width,
                    anchor.y + distance * direction.y + lean(direction.y) * height, width, height};
      if (const double sum = distance + cost(box) + leader_cost(anchor, direction, distance);
          sum < least) {
        least = sum;
        best = box;
      }
    }
  }
  if (best) {
    reserve(*best);
  }
  return best;
}

}  // namespace ramify::outputs

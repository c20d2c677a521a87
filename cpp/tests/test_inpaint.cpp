// The thin plate, against a dense solve of its normal equations.
#include "harness.hpp"
#include "passes/inpaint.hpp"

namespace lq::test {

namespace {

// A smooth surface that spans about 1, inside the rim of NaN.
struct Sheet {
  Sheet(Index height, Index width)
      : values(height + 4, width + 4, NAN), confidence(height + 4, width + 4, kCertain) {
    for (Index y = 0; y < height; ++y) {
      for (Index x = 0; x < width; ++x)
        values[at(y, x)] = float(0.5 * std::sin(0.3 * y + 0.4) * std::cos(0.25 * x));
    }
  }

  Index at(Index y, Index x) const { return (y + 2) * values.width + x + 2; }

  void spoil(Index top, Index left, Index height, Index width, float trust = 0, float by = 0.7f) {
    for (Index y = top; y < top + height; ++y) {
      for (Index x = left; x < left + width; ++x)
        values[at(y, x)] += by, confidence[at(y, x)] = trust;
    }
  }

  Plane<float> values, confidence;
};

// (L'L + C) v = C values at the free pixels, where L is the Laplacian of the graph of pixels.
std::vector<double> solved(const Sheet& sheet) {
  const Index count = sheet.values.size(), width = sheet.values.width;
  const auto laplacian = [&](const std::vector<double>& v) {
    std::vector<double> bends(count);
    for (Index i = 0; i < count; ++i) {
      for (const Index k : {i + 1, i + width}) {
        if (std::isnan(sheet.values[i]) || std::isnan(sheet.values[k])) continue;
        bends[i] += v[k] - v[i], bends[k] += v[i] - v[k];
      }
    }
    return bends;
  };
  std::vector<double> v(sheet.values.values.begin(), sheet.values.values.end());
  std::vector<Index> free;
  for (Index i = 0; i < count; ++i) {
    if (sheet.confidence[i] < kCertain && !std::isnan(v[i])) free.push_back(i);
  }
  const std::size_t n = free.size();
  const std::vector<double> force = laplacian(laplacian(v));
  std::vector<std::vector<double>> rows(n);
  for (std::size_t r = 0; r < n; ++r) {
    std::vector<double> unit(count);
    unit[free[r]] = 1;
    const std::vector<double> response = laplacian(laplacian(unit));
    for (const Index i : free) rows[r].push_back(response[i] + sheet.confidence[i] * unit[i]);
    rows[r].push_back(-force[free[r]]);
  }
  for (std::size_t pivot = 0; pivot < n; ++pivot) {
    for (std::size_t r = 0; r < n; ++r) {
      const double factor = (r != pivot) * rows[r][pivot] / rows[pivot][pivot];
      for (std::size_t k = pivot; k <= n; ++k) rows[r][k] -= factor * rows[pivot][k];
    }
  }
  for (std::size_t r = 0; r < n; ++r) v[free[r]] += rows[r][n] / rows[r][r];
  return v;
}

// The solver stops at about a grey level or two.
void check_against_dense(const Sheet& sheet, double tolerance = 0.008) {
  const std::vector<double> expected = solved(sheet);
  Plane<float> got = sheet.values;
  inpaint(got, sheet.confidence);
  for (Index i = 0; i < got.size(); ++i) {
    INFO("at ", i / got.width - 2, ", ", i % got.width - 2);
    if (std::isnan(expected[i])) {
      REQUIRE(std::isnan(got[i]));
    } else {
      REQUIRE(std::abs(got[i] - expected[i]) <= tolerance * (sheet.confidence[i] < kCertain));
    }
  }
}

}  // namespace

TEST_CASE("holes are filled as a thin plate would bend, and nothing else moves") {
  for (const Index side : {1, 2, 3, 5}) {
    Sheet sheet(13, 17);
    sheet.spoil(3, 2, side, side + 1);
    sheet.spoil(10, 8, 1, 7);
    check_against_dense(sheet);
  }
}

TEST_CASE("a hole may touch the rim, a corner or a pixel that takes no part") {
  Sheet sheet(11, 15);
  sheet.spoil(0, 0, 2, 2);
  sheet.spoil(9, 13, 2, 2);
  sheet.spoil(4, 6, 3, 3);
  sheet.values[sheet.at(5, 7)] = sheet.values[sheet.at(3, 6)] = NAN;
  check_against_dense(sheet);
}

TEST_CASE("a doubtful value pulls the plate as hard as it is trusted") {
  for (const float trust : {0.1f, 1.0f, 10.0f, 99.0f, kCertain}) {
    Sheet sheet(9, 11);
    sheet.spoil(3, 4, 3, 3, trust);
    sheet.spoil(4, 5, 1, 1);
    check_against_dense(sheet);
  }
}

TEST_CASE("a plane of one row or one column is filled along it") {
  Sheet row(1, 9), column(7, 1);
  row.spoil(0, 3, 1, 2);
  column.spoil(2, 0, 2, 1);
  check_against_dense(row);
  check_against_dense(column);
}

TEST_CASE("with nothing known, the values stay within their range") {
  for (const Index side : {1, 2, 5}) {
    Sheet sheet(side, side);
    sheet.spoil(0, 0, side, side, 0, 2);
    inpaint(sheet.values, sheet.confidence);
    for (Index i = 0; i < side * side; ++i)
      CHECK(std::abs(sheet.values[sheet.at(i / side, i % side)] - 2) <= 0.5);
  }
}

}  // namespace lq::test

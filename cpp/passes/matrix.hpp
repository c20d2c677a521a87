// The small float32 matrices of the survey.
#pragma once

#include <vector>

#include "simd/dispatch.hpp"

namespace lq {

class Matrix {
 public:
  Matrix(Index rows = 0, Index columns = 0)
      : rows_(rows), columns_(columns), values_(rows * columns + kSlack) {}

  // value(row, column)
  template <class Value>
  Matrix(Index rows, Index columns, Value value) : Matrix(rows, columns) {
    for (Index r = 0; r < rows; ++r) {
      for (Index i = 0; i < columns; ++i) (*this)[r][i] = float(value(r, i));
    }
  }

  Index rows() const { return rows_; }
  Index columns() const { return columns_; }
  Index size() const { return rows_ * columns_; }
  float* operator[](Index r) { return values_.data() + r * columns_; }
  const float* operator[](Index r) const { return values_.data() + r * columns_; }
  Input<float> view() const { return {values_.data(), 1, rows_, columns_, 0, columns_}; }

  Matrix transposed() const {
    return Matrix(columns_, rows_, [&](Index r, Index i) { return (*this)[i][r]; });
  }

  Matrix operator*(const Matrix& right) const {
    Matrix result(rows_, right.columns_);
    active_level().matrix_product(view(), right.view(), writable(result.view()));
    return result;
  }

  // value(this one's, the other's), for each entry.
  template <class Value>
  Matrix with(const Matrix& other, Value value) const {
    Matrix result(rows_, columns_);
    const float *a = (*this)[0], *b = other[0];
    float* __restrict to = result[0];
    for (Index i = 0, count = size(); i < count; ++i) to[i] = value(a[i], b[i]);
    return result;
  }

 private:
  static constexpr Index kSlack = 16;  // a product reads its right side in whole vectors
  Index rows_, columns_;
  std::vector<float> values_;
};

inline Matrix applied(Function function, Matrix m) {
  active_level().apply(function, m[0], m.size());
  return m;
}

}  // namespace lq

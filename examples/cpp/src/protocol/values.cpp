#include "protocol/values.hpp"

#include "dynamics/refusal.hpp"
#include "dynamics/so3.hpp"

namespace {

// The parser has already refused numbers beyond the range of a double.
double as_number(const Json& value, const std::string& name) {
  if (!value.is_number()) throw Refusal(name + " holds something that is not a number");
  return value.get<double>();
}

Eigen::VectorXd as_list(const Json& value, const std::string& name, int size) {
  if (!value.is_array()) throw Refusal(name + " needs a list of numbers");
  if (size >= 0 && value.size() != static_cast<size_t>(size)) {
    throw Refusal(name + " needs a list of " + std::to_string(size) + " numbers");
  }
  Eigen::VectorXd list(value.size());
  for (size_t i = 0; i < value.size(); ++i) list(i) = as_number(value[i], name);
  return list;
}

Matrix read_matrix(const Json& object, const std::string& name) {
  const Table table = read_table(object, name);
  if (table.rows() != 3) throw Refusal(name + " needs 3 rows");
  return table;
}

Matrix read_inertia(const Json& object) {
  const Matrix given = read_matrix(object, "J");
  const Matrix J = (given + given.transpose()) / 2;
  // A J that was turned into another frame is symmetric only to round-off.
  if (length(axial(given)) > 1e-12 * std::abs(J.trace())) throw Refusal("J is not symmetric");
  if (!is_positive_definite(J)) throw Refusal("J is not positive definite");
  return J;
}

}  // namespace

const Json& member(const Json& object, const std::string& name) {
  const auto found = object.find(name);
  if (found == object.end()) throw Refusal(name + " is missing");
  return *found;
}

double read_number(const Json& object, const std::string& name) {
  return as_number(member(object, name), name);
}

double read_positive(const Json& object, const std::string& name) {
  const double x = read_number(object, name);
  if (!(x > 0)) throw Refusal(name + " must be positive");
  return x;
}

int read_step_count(const Json& object) {
  const double N = read_number(object, "N");
  if (!(N >= 1 && N <= 1e7 && N == std::floor(N))) {
    throw Refusal("N must be a whole number from 1 to 10,000,000");
  }
  return static_cast<int>(N);
}

Eigen::VectorXd read_list(const Json& object, const std::string& name, int size) {
  return as_list(member(object, name), name, size);
}

Table read_table(const Json& object, const std::string& name) {
  const Json& rows = member(object, name);
  if (!rows.is_array()) throw Refusal(name + " needs a list of rows");
  const std::string row_name = "a row of " + name;
  Table table(rows.size(), 3);
  for (size_t i = 0; i < rows.size(); ++i) table.row(i) = as_list(rows[i], row_name, 3);
  return table;
}

Matrix read_rotation(const Json& object, const std::string& name) {
  const Matrix R = read_matrix(object, name);
  if (!is_rotation(R)) throw Refusal(name + " is not a rotation");
  return R;
}

State read_state(const Json& object, const std::string& R, const std::string& Pi) {
  return {read_rotation(object, R), read_list(object, Pi, 3)};
}

Body read_body(const Json& object) {
  const Json& body = member(object, "body");
  const double weight = read_positive(body, "m") * read_number(body, "g");
  return {read_inertia(body), weight * read_list(body, "rho", 3)};
}

Json write_number(double x) {
  if (!std::isfinite(x)) throw Refusal("the result is beyond the range of a double");
  return x;
}

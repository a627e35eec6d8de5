// JSON to checked values, and back. Whatever is malformed is refused by name.
#pragma once

#include <nlohmann/json.hpp>

#include "dynamics/integrator.hpp"

using Json = nlohmann::json;

const Json& member(const Json& object, const std::string& name);

double read_number(const Json& object, const std::string& name);
double read_positive(const Json& object, const std::string& name);
int read_step_count(const Json& object);
// A flat list; of any length if `size` is negative.
Eigen::VectorXd read_list(const Json& object, const std::string& name, int size);
Table read_table(const Json& object, const std::string& name);
Matrix read_rotation(const Json& object, const std::string& name);
State read_state(const Json& object, const std::string& R, const std::string& Pi);
Body read_body(const Json& object);

// Refuses what is not finite.
Json write_number(double x);

// A flat list for a column vector, and a list of rows otherwise.
template <typename Derived>
Json write_array(const Eigen::MatrixBase<Derived>& array) {
  Json::array_t items;
  items.reserve(array.rows());
  for (Eigen::Index i = 0; i < array.rows(); ++i) {
    if constexpr (Derived::ColsAtCompileTime == 1) {
      items.push_back(write_number(array(i)));
    } else {
      items.push_back(write_array(array.row(i).transpose()));
    }
  }
  return items;
}

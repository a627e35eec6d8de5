#include "protocol/calls.hpp"

#include <cinttypes>
#include <cstring>

#include "dynamics/extremal.hpp"
#include "dynamics/implicit.hpp"
#include "dynamics/phase.hpp"
#include "dynamics/refusal.hpp"
#include "dynamics/so3.hpp"
#include "solver/solve.hpp"

namespace {

Json call_exp(const Json& in) { return {{"R", write_array(exp_map(read_list(in, "v", 3)))}}; }

Json call_log(const Json& in) { return {{"v", write_array(log_map(read_rotation(in, "R")))}}; }

Json call_relative_attitude(const Json& in) {
  const Matrix F = Matrix::Identity() + attitude_increment(read_body(in), read_positive(in, "h"),
                                                           read_list(in, "Pi", 3));
  return {{"F", write_array(F)}};
}

Json call_step(const Json& in) {
  const State next =
      step(read_body(in), read_positive(in, "h"), read_state(in, "R", "Pi"), read_list(in, "u", 3));
  return {{"R_next", write_array(next.R)}, {"Pi_next", write_array(next.Pi)}};
}

Json call_linearize(const Json& in) {
  const auto [A, B, C, D] =
      linearize(read_body(in), read_positive(in, "h"), read_state(in, "R", "Pi"));
  return {
      {"A", write_array(A)}, {"B", write_array(B)}, {"C", write_array(C)}, {"D", write_array(D)}};
}

Json call_extremal(const Json& in) {
  const auto [end, u] = extremal(read_body(in), read_positive(in, "h"), read_step_count(in),
                                 read_state(in, "R0", "Pi0"), read_list(in, "lam0", 6));
  return {{"R_N", write_array(end.R)}, {"Pi_N", write_array(end.Pi)}, {"u", write_array(u)}};
}

Json call_sensitivity(const Json& in) {
  const Matrix6 Psi = sensitivity(read_body(in), read_positive(in, "h"), read_step_count(in),
                                  read_state(in, "R0", "Pi0"), read_list(in, "lam0", 6));
  return {{"Psi12", write_array(Psi)}};
}

Json call_solve(const Json& in) {
  const Problem problem(read_body(in), read_positive(in, "h"), read_step_count(in),
                        read_state(in, "R0", "Pi0"), read_state(in, "R_target", "Pi_target"));
  return {{"u", write_array(solve(problem, in.value("seed", 0u)))}};
}

Json call_geometric_phase(const Json& in) {
  return {{"phase", write_number(geometric_phase(read_body(in), read_table(in, "Gamma")))}};
}

constexpr std::pair<const char*, Json (*)(const Json&)> functions[] = {
    {"exp", call_exp},
    {"log", call_log},
    {"relative_attitude", call_relative_attitude},
    {"step", call_step},
    {"linearize", call_linearize},
    {"extremal", call_extremal},
    {"sensitivity", call_sensitivity},
    {"solve", call_solve},
    {"geometric_phase", call_geometric_phase},
};

std::string bits_of(double x) {
  std::uint64_t bits;
  std::memcpy(&bits, &x, sizeof bits);
  char text[17];
  std::snprintf(text, sizeof text, "%016" PRIx64, bits);
  return text;
}

Json hello(const Json& in) {
  if (read_number(in, "protocol") != 1) throw Refusal("only version 1 of the protocol is spoken");
  const Eigen::VectorXd probe = read_list(in, "probe", -1);
  Json names = Json::array(), bits = Json::array();
  for (const auto& function : functions) names.push_back(function.first);
  for (const double x : probe) bits.push_back(bits_of(x));
  return {{"protocol", 1},
          {"name", "C++ with Eigen"},
          {"functions", names},
          {"echo", write_array(probe)},
          {"bits", bits}};
}

}  // namespace

Json call(const std::string& name, const Json& arguments) {
  if (name == "hello") return hello(arguments);
  for (const auto& [known, function] : functions) {
    if (name == known) return function(arguments);
  }
  throw Refusal("there is no function " + name);
}

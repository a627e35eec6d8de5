// Answers so3check's requests, one JSON object to a line, until the input ends.
#include <iostream>

#include "dynamics/refusal.hpp"
#include "protocol/calls.hpp"

namespace {

Json reply_to(const std::string& line) {
  Json reply = {{"id", nullptr}};
  try {
    const Json request = Json::parse(line);
    if (!member(request, "id").is_number_integer()) throw Refusal("id must be an integer");
    reply["id"] = request["id"];
    reply["result"] = call(member(request, "call"), member(request, "arguments"));
  } catch (const std::exception& error) {
    reply["refusal"] = {{"message", error.what()}};
  }
  return reply;
}

}  // namespace

int main() {
  std::ios::sync_with_stdio(false);
  for (std::string line; std::getline(std::cin, line);) {
    // A parser's message may quote bytes that are not UTF-8.
    std::cout << reply_to(line).dump(-1, ' ', false, Json::error_handler_t::replace) << std::endl;
  }
}

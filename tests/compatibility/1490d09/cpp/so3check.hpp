// Version 1 of so3check's protocol, with no library but the standard one. It needs no editing.
#pragma once

#include <array>
#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <iostream>
#include <map>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#endif

namespace so3check {

using Vector = std::array<double, 3>;
using Matrix = std::array<Vector, 3>;
using Quaternion = std::array<double, 4>;  // w, x, y, z

struct Body {
    double m, g;
    Matrix J;
    Vector rho;
};

// One request. It has no spaces and no name occurs twice, so a value is found by its name alone.
class Arguments {
public:
    explicit Arguments(std::string line) : line_(std::move(line)) {}

    // All the numbers of a value, row by row.
    std::vector<double> numbers(const std::string& name) const {
        std::vector<double> found;
        for (const char* at = find(name); *at != '"' && *at != '}' && *at != '\0';) {
            char* end;
            const double number = std::strtod(at, &end);
            if (end != at) found.push_back(number);
            at = end != at ? end : at + 1;
        }
        return found;
    }

    // The members of a stack of Vector, Quaternion or Matrix. A single one is a stack of one.
    template <class Member>
    std::vector<Member> stack(const std::string& name) const {
        const std::vector<double> flat = numbers(name);
        std::vector<Member> found(flat.size() * sizeof(double) / sizeof(Member));
        std::memcpy(found.data(), flat.data(), found.size() * sizeof(Member));
        return found;
    }

    // 1 for a vector and 2 for a matrix. A stack has one more.
    std::size_t axes(const std::string& name) const { return std::strspn(find(name), "["); }

    std::vector<Vector> rows(const std::string& name) const { return stack<Vector>(name); }
    Matrix matrix(const std::string& name) const { return stack<Matrix>(name).at(0); }
    Quaternion quaternion(const std::string& name) const { return stack<Quaternion>(name).at(0); }
    Vector vector(const std::string& name) const { return rows(name).at(0); }
    double number(const std::string& name) const { return numbers(name).at(0); }
    int steps() const { return static_cast<int>(number("N")); }
    Body body() const { return {number("m"), number("g"), matrix("J"), vector("rho")}; }
    std::string call() const { return text("call"); }

    std::string text(const std::string& name) const {
        const char* start = find(name) + 1;
        return std::string(start, std::strcspn(start, "\""));
    }

private:
    const char* find(const std::string& name) const {
        const std::string key = '"' + name + "\":";
        const std::size_t at = line_.find(key);
        if (at == std::string::npos) throw std::invalid_argument("no argument " + name);
        return line_.c_str() + at + key.size();
    }

    std::string line_;
};

// A JSON object, built key by key.
class Result {
public:
    template <class Value>
    void set(const std::string& name, const Value& value) {
        set_json(name, to_json(value));
    }

    void set_json(const std::string& name, const std::string& json) {
        members_ += (members_.empty() ? "\"" : ",\"") + name + "\":" + json;
    }

    std::string json() const { return '{' + members_ + '}'; }

private:
    template <class Value>
    static std::string to_json(const Value& value) {
        char buffer[32];
        std::string json;
        if constexpr (std::is_arithmetic_v<Value>) {
            // Seventeen digits give every double back exactly.
            std::snprintf(buffer, sizeof buffer, "%.17g", static_cast<double>(value));
            return buffer;
        } else if constexpr (std::is_convertible_v<Value, std::string>) {
            for (const unsigned char c : std::string(value)) {
                const bool plain = c >= ' ' && c != '"' && c != '\\';
                std::snprintf(buffer, sizeof buffer, plain ? "%c" : "\\u%04x", c);
                json += buffer;
            }
            return '"' + json + '"';
        } else {
            for (const auto& item : value) json += (json.empty() ? "" : ",") + to_json(item);
            return '[' + json + ']';
        }
    }

    std::string members_;
};

class Adapter {
public:
    using Function = std::function<void(const Arguments&, Result&)>;

    // From here on, whatever is printed goes to standard error, where it does no harm.
    Adapter(std::string name, std::string declares_json)
        : name_(std::move(name)), declares_(std::move(declares_json)), replies_(fdopen(dup(1), "w")) {
        dup2(2, 1);
        std::setvbuf(stdout, nullptr, _IONBF, 0);
    }

    void add(const std::string& name, Function function) { functions_[name] = std::move(function); }

    void serve() const {
        for (std::string line; std::getline(std::cin, line);) {
            std::fprintf(replies_, "%s\n", answer(Arguments(line)).c_str());
            std::fflush(replies_);
        }
    }

private:
    std::string answer(const Arguments& in) const {
        Result reply, out;
        reply.set("id", in.number("id"));
        try {
            in.call() == "hello" ? greet(in, out) : functions_.at(in.call())(in, out);
            reply.set_json("result", out.json());
        } catch (const std::exception& error) {
            Result refusal;
            refusal.set("message", error.what());
            reply.set_json("refusal", refusal.json());
        }
        return reply.json();
    }

    void greet(const Arguments& in, Result& out) const {
        const std::vector<double> probe = in.numbers("probe");
        std::vector<std::string> names, bits;
        for (const auto& entry : functions_) names.push_back(entry.first);
        for (const double number : probe) {
            std::uint64_t pattern;
            char digits[17];
            std::memcpy(&pattern, &number, sizeof pattern);
            std::snprintf(digits, sizeof digits, "%016" PRIx64, pattern);
            bits.push_back(digits);
        }
        out.set("protocol", 1);
        out.set("name", name_);
        out.set("functions", names);
        out.set_json("declares", declares_);
        out.set("echo", probe);
        out.set("bits", bits);
    }

    std::string name_, declares_;
    std::FILE* replies_;
    std::map<std::string, Function> functions_;
};

}  // namespace so3check

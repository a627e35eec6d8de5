"""An adapter that answers like `log`, unless the statements in its arguments make it misbehave."""

import json
import os
import struct
import sys
import time

on_hello, on_call = sys.argv[1:]


def bits(numbers):
    return [struct.pack(">d", number).hex() for number in numbers]


def say(text):
    print(text, flush=True)


for line in sys.stdin:
    request = json.loads(line)
    scope = {"os": os, "sys": sys, "time": time, "bits": bits, "say": say, **request["arguments"]}
    if request["call"] == "hello":
        probe = scope["probe"]
        functions = ["solve", "log", "exp", "geometric_phase"]
        result = {
            "protocol": 1,
            "name": "scripted",
            "functions": functions,
            "echo": probe,
            "bits": bits(probe),
        }
    else:
        result = {"v": [1, 2, 3]}
    scope.update(result=result, reply={"id": request["id"], "result": result})
    exec(on_hello if request["call"] == "hello" else on_call, scope)
    say(json.dumps(scope["reply"]))

// Version 1 of so3check's protocol, for Node 18 or later. It needs no editing.

import { createInterface } from "node:readline";

// From here on, whatever is printed goes to standard error, where it does no harm.
const send = process.stdout.write.bind(process.stdout);
process.stdout.write = process.stderr.write.bind(process.stderr);

// The names of each function's outputs.
const OUTPUTS = {
  // begin output table
  exp: ["R"],
  log: ["v"],
  relative_attitude: ["F"],
  step: ["R_next", "Pi_next"],
  linearize: ["A", "B", "C", "D"],
  extremal: ["R_N", "Pi_N", "u"],
  sensitivity: ["Psi12"],
  solve: ["u"],
  geometric_phase: ["phase"],
  propagate: ["R_next", "Pi_next"],
  integrate_rate: ["R_next"],
  from_quaternion: ["R"],
  to_quaternion: ["q"],
  slerp: ["q"],
  from_euler: ["R"],
  to_euler: ["angles"],
  exp_jacobian: ["jacobian"],
  log_jacobian: ["jacobian"],
  quaternion_multiply: ["product"],
  quaternion_rotate: ["rotated"],
  attitude_error: ["error"],
  rate_error: ["error"],
  from_mrp: ["R"],
  to_mrp: ["sigma"],
  align_vectors: ["R"],
  transform_inertia: ["inertia"],
  // end output table
};

/** Answer so3check's requests until its input ends. `functions` holds the functions by name. */
export async function serve(name, functions, declares = {}) {
  for await (const line of createInterface({ input: process.stdin })) {
    const { id, call, arguments: given } = JSON.parse(line);
    const reply =
      call === "hello"
        ? greet(name, functions, declares, given.probe)
        : await evaluate(functions, call, given);
    send(JSON.stringify({ id, ...reply }, plain) + "\n");
  }
}

function greet(name, functions, declares, probe) {
  const bits = probe.map((number) => {
    const bytes = Buffer.alloc(8);
    bytes.writeDoubleBE(number);
    return bytes.toString("hex");
  });
  const names = Object.keys(functions);
  return { result: { protocol: 1, name, functions: names, declares, echo: probe, bits } };
}

async function evaluate(functions, call, given) {
  let answer;
  try {
    answer = await functions[call](...Object.values(given));
  } catch (error) {
    const message = String(error?.message ?? error);
    return { refusal: { message, traceback: String(error?.stack ?? "") } };
  }
  const names = OUTPUTS[call];
  const values = names.length === 1 ? [answer] : answer;
  if (!Array.isArray(values) || values.length !== names.length || values.includes(undefined)) {
    const expected = names.length === 1 ? names[0] : `[${names.join(", ")}]`;
    return { fault: { message: `${call} did not return ${expected}` } };
  }
  return { result: Object.fromEntries(names.map((output, k) => [output, values[k]])) };
}

// JSON.stringify would write a typed array as an object, with its indices as the keys.
function plain(_key, value) {
  return ArrayBuffer.isView(value) ? Array.from(value) : value;
}

// Rotations by three.js. Its quaternions have the scalar last.
//
// so3check check --command "node examples/javascript/three.mjs"

import { serve } from "../../so3check/cli/templates/javascript/so3check.mjs";
import { Euler, Matrix3, Matrix4, Quaternion, Vector3 } from "three";

const quaternion = ([w, x, y, z]) => new Quaternion(x, y, z, w);
const components = (q) => [q.w, q.x, q.y, q.z];
const matrix = (R) => new Matrix4().setFromMatrix3(new Matrix3(...R.flat()));
// The elements are stored column by column.
const rows = (M) => [0, 1, 2].map((i) => [0, 4, 8].map((j) => M.elements[i + j]));

const functions = {
  from_quaternion: (q) => rows(new Matrix4().makeRotationFromQuaternion(quaternion(q))),
  to_quaternion: (R) => components(new Quaternion().setFromRotationMatrix(matrix(R))),
  slerp: (q0, q1, t) => components(quaternion(q0).slerp(quaternion(q1), t)),
  quaternion_multiply: (p, q) => components(quaternion(p).multiply(quaternion(q))),
  quaternion_rotate: (q, v) => new Vector3(...v).applyQuaternion(quaternion(q)).toArray(),
  // An Euler holds its angles by axis, and the contract has them in the order of the sequence.
  from_euler(sequence, angles) {
    const byAxis = [..."XYZ"].map((axis) => angles[sequence.indexOf(axis)]);
    return rows(new Matrix4().makeRotationFromEuler(new Euler(...byAxis, sequence)));
  },
  to_euler(sequence, R) {
    const euler = new Euler().setFromRotationMatrix(matrix(R), sequence);
    return [...sequence.toLowerCase()].map((axis) => euler[axis]);
  },
};
const sequences = ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"];

serve("three.js", functions, { from_euler: { sequences }, to_euler: { sequences } });

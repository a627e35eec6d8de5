// Rotations by gl-matrix, which keeps its numbers in Float32Arrays and has the scalar last.
//
// so3check check --command "node examples/javascript/gl_matrix.mjs"

import { serve } from "../../so3check/cli/templates/javascript/so3check.mjs";
import { mat3, quat, vec3 } from "gl-matrix";

const quaternion = ([w, x, y, z]) => quat.fromValues(x, y, z, w);
const components = ([x, y, z, w]) => [w, x, y, z];
// A matrix is stored column by column.
const matrix = (R) => mat3.transpose(mat3.create(), R.flat());
const rows = (M) => [0, 1, 2].map((i) => [M[i], M[i + 3], M[i + 6]]);

const functions = {
  from_quaternion: (q) => rows(mat3.fromQuat(mat3.create(), quaternion(q))),
  to_quaternion: (R) => components(quat.fromMat3(quat.create(), matrix(R))),
  slerp: (q0, q1, t) => components(quat.slerp(quat.create(), quaternion(q0), quaternion(q1), t)),
  quaternion_multiply: (p, q) =>
    components(quat.multiply(quat.create(), quaternion(p), quaternion(q))),
  quaternion_rotate: (q, v) => vec3.transformQuat(vec3.create(), v, quaternion(q)),
};

serve("gl-matrix", functions, { precision: "float32" });

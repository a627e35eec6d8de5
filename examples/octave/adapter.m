% The rotation maps and the symmetric variational integrator, in MATLAB-compatible code.
%
%     so3check check --command "octave-cli -qfH examples/octave/adapter.m"
%
% For MATLAB, from this folder (on Windows, with -wait before -batch):
%
%     so3check check --command "files: matlab -batch adapter"

here = fileparts(mfilename('fullpath'));
% The protocol loop, hat, exp and log are the files that `so3check init octave` writes.
addpath(fullfile(here, '..', '..', 'so3check', 'cli', 'templates', 'octave'));
addpath(here);

candidate.exp = @so3_exp;
candidate.log = @so3_log;
candidate.relative_attitude = @relative_attitude;
candidate.step = @symmetric_step;

so3check_serve('Octave, symmetric scheme', candidate, struct('scheme', 'symmetric'));

function reply = so3check_answer(request, name, candidate, declares)
% The reply to one request, in version 1 of so3check's protocol. It needs no editing.
%
% jsondecode and jsonencode lose the last digits of a double, so numbers go through sscanf and
% sprintf.
    values = parse(request);
    [id, call] = values{1:2};
    if strcmp(call, 'hello')
        content = greet(name, candidate, declares, values{end});
    else
        content = evaluate(candidate, call, values(3:end));
    end
    reply = sprintf('{"id":%d,%s}', id, content);
end

function [outputs, stacked] = outputs_of(call, values)
% The name of each output, its number of axes, and whether a stack adds one.
    stacked = false;
    switch call
        % begin dispatch table
        case 'exp', outputs = {'R', 2}; stacked = ~iscolumn(values{1});
        case 'log', outputs = {'v', 1}; stacked = ~ismatrix(values{1});
        case 'relative_attitude', outputs = {'F', 2};
        case 'step', outputs = {'R_next', 2; 'Pi_next', 1};
        case 'linearize', outputs = {'A', 2; 'B', 2; 'C', 2; 'D', 2};
        case 'extremal', outputs = {'R_N', 2; 'Pi_N', 1; 'u', 2};
        case 'sensitivity', outputs = {'Psi12', 2};
        case 'solve', outputs = {'u', 2};
        case 'geometric_phase', outputs = {'phase', 0};
        case 'propagate', outputs = {'R_next', 2; 'Pi_next', 1};
        case 'integrate_rate', outputs = {'R_next', 2};
        case 'from_quaternion', outputs = {'R', 2}; stacked = ~iscolumn(values{1});
        case 'to_quaternion', outputs = {'q', 1}; stacked = ~ismatrix(values{1});
        case 'slerp', outputs = {'q', 1}; stacked = ~iscolumn(values{1});
        case 'from_euler', outputs = {'R', 2}; stacked = ~iscolumn(values{2});
        case 'to_euler', outputs = {'angles', 1}; stacked = ~ismatrix(values{2});
        case 'exp_jacobian', outputs = {'jacobian', 2}; stacked = ~iscolumn(values{1});
        case 'log_jacobian', outputs = {'jacobian', 2}; stacked = ~ismatrix(values{1});
        case 'quaternion_multiply', outputs = {'product', 1}; stacked = ~iscolumn(values{1});
        case 'quaternion_rotate', outputs = {'rotated', 1}; stacked = ~iscolumn(values{1});
        case 'attitude_error', outputs = {'error', 1}; stacked = ~iscolumn(values{1});
        case 'rate_error', outputs = {'error', 1}; stacked = ~iscolumn(values{1});
        case 'from_mrp', outputs = {'R', 2}; stacked = ~iscolumn(values{1});
        case 'to_mrp', outputs = {'sigma', 1}; stacked = ~ismatrix(values{1});
        case 'align_vectors', outputs = {'R', 2}; stacked = ~ismatrix(values{1});
        case 'transform_inertia', outputs = {'inertia', 2}; stacked = ~ismatrix(values{2});
        % end dispatch table
    end
end

function values = parse(request)
% The id, the call and the arguments, in their order. An argument that is an object is a struct.
    members = regexp(strrep(request, '"arguments":{', ''), ...
        '"(\w+)":(\{[^}]*\}|"[^"]*"|[^"}]*)', 'tokens');
    values = cell(size(members));
    for k = 1:numel(members)
        values{k} = decode(members{k}{2});
    end
end

function value = decode(json)
    if json(1) == '"'
        value = json(2:end - 1);
    elseif json(1) == '{'
        value = struct();
        for member = regexp(json, '"(\w+)":([^"}]*)', 'tokens')
            value.(member{1}{1}) = decode(member{1}{2});
        end
    else
        digits = json;
        digits(json == '[' | json == ']' | json == ',') = ' ';
        value = sscanf(digits, '%f');
        depth = find(json ~= '[', 1) - 1;
        if depth > 1
            % The first list of each depth ends with that many brackets. The last axis runs fastest.
            counts = ones(1, depth + 1);
            brackets = '';
            for k = 1:depth
                brackets = [brackets, ']'];
                ends = strfind(json, brackets);
                counts(k + 1) = sum(json(1:ends(1)) == ',') + 1;
            end
            value = permute(reshape(value, counts(2:end) ./ counts(1:end - 1)), depth:-1:1);
        end
    end
end

function content = greet(name, candidate, declares, probe)
    result.protocol = 1;
    result.name = name;
    result.functions = fieldnames(candidate);
    result.declares = declares;
    result.echo = probe;
    result.bits = cellstr(num2hex(probe));
    content = ['"result":', encode(result)];
end

function content = evaluate(candidate, call, values)
    [outputs, stacked] = outputs_of(call, values);
    results = cell(1, size(outputs, 1));
    try
        [results{:}] = feval(candidate.(call), values{:});
    catch failure
        refusal.message = failure.message;
        refusal.traceback = '';
        for k = 1:numel(failure.stack)
            frame = failure.stack(k);
            place = sprintf('in %s, line %d\n', frame.name, frame.line);
            refusal.traceback = [refusal.traceback, place];
        end
        content = ['"refusal":', encode(refusal)];
        return
    end
    members = '';
    for k = 1:numel(results)
        if ~isnumeric(results{k}) || ~isreal(results{k})
            content = sprintf('"fault":{"message":"%s returned %s that is not a real matrix"}', ...
                call, outputs{k, 1});
            return
        end
        json = encode_array(results{k}, outputs{k, 2} + stacked);
        members = [members, ',"', outputs{k, 1}, '":', json];
    end
    content = ['"result":{', members(2:end), '}'];
end

function json = encode(value)
    if isstruct(value)
        items = cellfun(@(key) [encode(key), ':', encode(value.(key))], fieldnames(value), ...
            'UniformOutput', false);
        json = ['{', strjoin(items', ','), '}'];
    elseif iscell(value)
        json = ['[', strjoin(cellfun(@encode, value(:)', 'UniformOutput', false), ','), ']'];
    elseif isstring(value) && ~isscalar(value)
        json = encode(cellstr(value));
    elseif ischar(value) || isstring(value)
        json = strrep(strrep(strrep(char(value), '\', '\\'), '"', '\"'), char(10), '\n');
        json(double(json) < 32) = ' ';
        json = ['"', json, '"'];
    elseif islogical(value) && isscalar(value)
        words = {'false', 'true'};
        json = words{1 + value};
    else
        json = encode_array(value, 0);
    end
end

function json = encode_array(value, least_axes)
% A row or a column is a flat list, unless more axes are expected. 17 digits keep a double exact.
    layout = '%.17g,';
    if least_axes > 1 || ~isvector(value)
        for k = max(ndims(value), least_axes):-1:2
            items = repmat(layout, 1, size(value, k));
            layout = ['[', items(1:end - 1), '],'];
        end
    end
    json = '';
    if ~isempty(value)
        % sprintf repeats the layout, for each item along the first axis.
        json = sprintf(layout, permute(double(full(value)), ndims(value):-1:1));
        json = json(1:end - 1);
    end
    if least_axes > 0 || ~isscalar(value)
        json = ['[', json, ']'];
    end
end

function so3check_serve(name, candidate, declares)
% Serve a struct of function handles to so3check. It needs no editing.
    answer = @(request) so3check_answer(request, name, candidate, declares);
    folder = getenv('SO3CHECK_FOLDER');
    if ~isempty(folder)
        serve_files(answer, folder);
    elseif in_octave()
        serve_streams(answer);
    else
        error('so3check:noFolder', ...
            'so3check must start this, with files: before the command. See adapter.m.');
    end
end

function serve_files(answer, folder)
    number = 0;
    while true
        stem = fullfile(folder, sprintf('%d', number));
        request = wait_for_line([stem, '.request']);
        if isempty(request)
            return
        end
        reply = answer(request);
        flush_output();
        [file, problem] = fopen([stem, '.reply'], 'w', 'n', 'UTF-8');
        if file < 0
            error('so3check:cannotReply', 'cannot write %s.reply: %s', stem, problem);
        end
        fprintf(file, '%s\n', reply);
        fclose(file);
        number = number + 1;
    end
end

function request = wait_for_line(name)
% A file is complete when it ends with a newline.
    started = tic;
    while true
        file = fopen(name, 'r');
        if file >= 0
            bytes = fread(file, [1, Inf], 'uint8=>uint8');
            % With standard input closed, Octave's first file takes its number, and must keep it.
            if file > 0
                fclose(file);
            end
            if ~isempty(bytes) && bytes(end) == 10
                request = char(bytes(1:end - 1));
                return
            end
        end
        % Most requests come sooner than the shortest pause would end.
        idle = toc(started);
        if idle > 0.005
            pause(min(idle / 10, 0.05));
        end
    end
end

function serve_streams(answer)
    while true
        try
            % fgetl would wait for the character after the newline.
            request = input('', 's');
        catch failure
            % Octave reports the end of the input by this error, which has no identifier.
            if isempty(strfind(failure.message, 'reading user-input failed'))
                rethrow(failure);
            end
            return
        end
        if isempty(request)
            return
        end
        fprintf(2, '%s', evalc('reply = answer(request);'));
        fprintf(1, '%s\n', reply);
        flush_output();
    end
end

function flush_output()
% MATLAB has no fflush.
    if in_octave()
        fflush(1);
    end
end

function yes = in_octave()
    yes = exist('OCTAVE_VERSION', 'builtin') ~= 0;
end

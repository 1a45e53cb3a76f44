% Writes this folder. P is one codebook, (symbol, code, cell) = 3 x 2 x 4, with no symmetry.
P = reshape(cos((1:24) .^ 2) + 1i * sin((1:24) .^ 3), 3, 2, 4);
P ./= sqrt(sum(abs(P) .^ 2));
Q = 3; name = "mine"; beta = reshape(1:32, 4, 8) / 10;
cells = squeeze(num2cell(P, [1 2]))';
nested.design.pilots = P; nested.design.seed = 5;
by_cell = struct("codes", cells, "number", {1, 2, 3, 4});
thin = sparse(P(:, :));
A = real(P); B = imag(P);
single_precision = single(P);
save_default_options("-text"); save_header_format_string("# Created by Octave");
for format = {"text", "binary", "hdf5", "v7"}
  for kind = {{"P"}, {"cells"}, {"nested"}, {"by_cell"}, {"thin"}, {"A", "B"}}
    save(["-" format{1}], [kind{1}{1} "_" format{1} ".mat"], kind{1}{:}, "Q", "name", "beta");
  end
end
save -zip P_zip.mat P
save -text single_text.mat single_precision
save -binary single_binary.mat single_precision
flat = P(:, :); dlmwrite("P_dlmwrite.csv", flat, "precision", 16);
file = fopen("P_mat2str.txt", "w"); fputs(file, mat2str(flat)); fclose(file);
parts = [real(flat) imag(flat)]; save -ascii -double P_ascii.dat parts

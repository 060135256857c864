"""The subset of MATLAB that cflib works out. GNU Octave gives the same values."""

import numpy as np
import pytest

from cflib.files.matlab import budget as matlab_budget
from cflib.files.matlab.budget import Budget, Exhausted, Unreadable
from cflib.files.matlab.script import Script

START = "A = [1 2 3; 4 5 6]; r = [10 20 30]; c = r';\n"
VALUES = {
    "x = [1 -2, 1 - 2, 1-2, 1 * 2 +3];": [[1, -2, -1, -1, 2, 3]],
    "k = 2; x = [k (1) r(1) -k (1 -k) ~k k ~= 1];": [[2, 1, 10, -2, -1, 0, 1]],
    "x = [c' c.']';": [[10], [20], [30], [10], [20], [30]],
    "x = [-2^2, 2^-1, 2^3^2, ~0 + 1, 1:2 + 1, 1./4, 1d1, 1 < 2 == 1];": [[-4, 0.5, 64, 2, 1, 2, 3, 0.25, 10, 1]],
    "x = [A; r; []; 7:-2:3];": [[1, 2, 3], [4, 5, 6], [10, 20, 30], [7, 5, 3]],
    "x = [A, [7; 8]];": [[1, 2, 3, 7], [4, 5, 6, 8]],
    "x = [1, 2; pi - pi, 3\n 4 ... more\n 5;;\n];": [[1, 2], [0, 3], [4, 5]],
    "x = (1 +\n 2);": [[3]],
    "x = [numel(0:0.1:0.3), numel(3:2), numel(1:0:2)];": [[4, 0, 0]],
    "x = A * c + A(:, 1) .^ 2;": [[141], [336]],
    "x = A .* r - [1; 2];": [[9, 39, 89], [38, 98, 178]],
    "x = [A(2), A(end), A(end, end - 1), r(min(end, 9)), A(1, r(end) / 10)];": [[4, 6, 5, 30, 3]],
    "x = A(:)';": [[1, 4, 2, 5, 3, 6]],
    "x = [r([1; 3]); c([1 3])'; A([1 3])];": [[10, 30], [10, 30], [1, 2]],
    "x = A(A > 2 & A ~= 5);": [[4], [3], [6]],
    "x = A([false true], [true false true]);": [[4, 6]],
    "k = r > 10; k(1) = true; x = r(k);": [[10, 20, 30]],
    "k = r > 10; k(1) = 1; k(2) = 0; x = r(k);": [[10, 30]],
    "k = [0 0]; k(:) = true; x = r(k);": [[10, 10]],
    "[a, b] = deal(1, 2); [d, e] = deal(3); x = [a b d e];": [[1, 2, 3, 3]],
    "x = A; x(:, 1) = [8 9];": [[8, 2, 3], [9, 5, 6]],
    "x = A; x(1) = 0; x = A;": [[1, 2, 3], [4, 5, 6]],
    "x = A; x(x > 3) = -x(x > 3);": [[1, 2, 3], [-4, -5, -6]],
    "x = A; x(end + 1, :) = c; x(1, 5) = 1;": [[1, 2, 3, 0, 1], [4, 5, 6, 0, 0], [10, 20, 30, 0, 0]],
    "x = A; x(A(:, 1) > 9, 2) = 0;": [[1, 2, 3], [4, 5, 6]],
    "x = []; x(end + 1, :) = r; x(end + 1, :) = 1;": [[10, 20, 30], [1, 1, 1]],
    "x(:, 2) = c;": [[0, 10], [0, 20], [0, 30]],
    "x = []; x(3) = 1;": [[0, 0, 1]],
    "x = c; x(end + 1) = 1; x([1 2]) = [];": [[30], [1]],
    "x = A; x(:, [1 end]) = [];": [[2], [5]],
    "x = A; x(x(:, 1) == 4, :) = []; x([], :) = [];": [[1, 2, 3]],
    "x = r; x(1, :) = []; x = size(x);": [[0, 3]],
    "x = r; x *= 1 + 1; x(2) -= 1;": [[20, 39, 60]],
    "x = [ones(2, 1), zeros(size(A, 1)), eye(2), Inf([2 1])];": [[1, 0, 0, 1, 0, np.inf], [1, 0, 0, 0, 1, np.inf]],
    "[m, n] = size(A); x = [m, n, size(c), length(A), isempty([]), nnz(A > 1)];": [[2, 3, 3, 1, 3, 1, 5]],
    "x = [repmat([1 2], 2, 1), reshape(A, [], 3), fliplr(flipud(A(:, 1:2)))];": [
        [1, 2, 1, 2, 3, 5, 4],
        [1, 2, 4, 5, 6, 2, 1],
    ],
    "x = reshape(1:4, [2 2]);": [[1, 3], [2, 4]],
    "x = [sum(A), sum(r), sum(A, 2)', sum([]), mean(c), prod(r), cumsum(r)];": [
        [5, 7, 9, 60, 6, 15, 0, 20, 6000, 10, 30, 60]
    ],
    "[v, k] = max([3 NaN 7 7]); x = [v, k, min(A, [], 2)', max(r, 15)];": [[7, 3, 1, 4, 15, 20, 30]],
    "[i, j] = find(A == 6); x = [i, j, find(r > 10), find(c > 10, 1)];": [[2, 3, 2, 3, 2]],
    "[~, k] = sort([2 3 2], 'descend'); x = [k, unique([3 1 3]), setdiff(1:3, 2)];": [[2, 1, 3, 1, 3, 1, 3]],
    "[t, k] = ismember([30 5], r); x = [r(t), k, any(r > 20), all(A > 1)];": [[10, 3, 0, 1, 0, 1, 1]],
    "x = [round([2.5 -0.5 0.4]), fix(-1.5), mod([-1 5], [3 0]), linspace(0, 1, 3)];": [[3, -1, 0, -1, 2, 5, 0, 0.5, 1]],
    "s.a = 1; t = s; t.a = 2; t.b.c = r; x = [s.a, t.a, t.b.c(end), isfield(s, 'b')];": [[1, 2, 30, 0]],
    "s = rmfield(struct('a', 1, 'b', 2), 'a'); x = [isfield(s, 'a'), s.b];": [[0, 2]],
    "x = 0; for k = A, x = 10 * x + k(2); end": [[456]],
    "x = 0; for (k = 1:9) if k == 2, continue; elseif k > 4 break; end; x = x + k; end": [[8]],
    "x = 1; while x < 100 x = 2 * x; end": [[128]],
    "if r > 10, x = 1; else if [], x = 2; else x = 3; end; end": [[3]],
    "x = 0 && nothing || 2;": [[1]],
    "s = 'a;%'; switch s\ncase 'b', x = 1;\ncase {'c', 'a;%'}, x = 2;\notherwise, x = 3;\nend": [[2]],
    "switch 3, case {1, 2}, x = 1; otherwise x = strcmp('a', 'a') + 1; end": [[2]],
    "clear r; if ~exist('r', 'var'), r = 5; end; x = r;": [[5]],
    "x = 1; assert(x > 0); fprintf('%d\\n', x); size(x); x": [[1]],
    "x = 1; names = {'a', 'b'}; for k = 1:numel(names), n = k; disp(names{k}); end": [[1]],
}


def value(code):
    found = Script(Budget(), lambda name: None).read(f"{START}{code}\nmpc.x = x;")["x"]
    if isinstance(found, Unreadable):
        raise found
    return found


@pytest.mark.parametrize("code", VALUES)
def test_values(code):
    assert value(code).tolist() == VALUES[code]


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("x = A(3, 1);", "index 3 lies outside"),
        ("x = r([1 0 1]);", "whole number from 1"),
        ("x = A; x(:, 1) = r;", "2 by 1 and 1 by 3"),
        ("x = A; x(:, :) = A';", "differ in shape"),
        ("x = A; x(9) = 1;", "cannot make a matrix grow"),
        ("x = A; x(1, 1) = [];", "whole rows or columns"),
        ("x = A; e = []; x(1, :) = e;", "differ in shape"),
        ("x = A; x(1) = [];", "whole rows or columns"),
        ("x = [A, r];", "side by side"),
        ("x = A / A;", "./ works cell by cell"),
        ("x = sqrt(-1);", "not a real number"),
        ("x = (-8) ^ (1 / 3);", "not a real number"),
        ("x = [1 2i];", "'i' is not understood"),
        ("x = 'a' + 1;", "`x = 'a' \\+ 1`: numbers are needed"),
        ("x = sort(A, 2);", "sort takes"),
        ("x = unique(A, 'rows');", "unique is not supported with these arguments"),
        ("x = A(1, PD);", "call define_constants"),
        ("x = 1; [y, x] = other(1);", "other is unknown"),
        ("a = rand(1); b = a; d = b; x = d;", "`a = rand\\(1\\)`: rand is unknown"),
        ("x = 1; if rand > 0.5, x = 2; end", "`if rand > 0.5`"),
        ("x = 1; if 0 \\ 1, x = 2; end", "not supported"),
        ("x = 1; if 0, elseif rand, else, for x = 1:2, end, end", "`elseif rand`"),
        ("x = 1; for k = 1:3, if rand, break, end, x = k; end", "`if rand`"),
        ("x = 1; if rand, return, end", "`if rand`"),
        ("x = 1; try, other(1), catch, x = 2; end", "`try`"),
        ("x = 1; if NaN, x = 2; end", "neither true nor false"),
        ("x = 1; my_script", "`my_script`: this statement is not supported"),
        ("x = 1; x++", "`x\\+\\+`"),
        ("x = 1; y = evalc('x = 2');", "eval is not supported"),
        ("x = 1; error('no');", "stops here"),
        ("x = 1; assert(x > 1);", "assertion fails"),
        ("x = 1; if x", "has no end"),
        ("x = 1; end; x = 2;", "after the end"),
        ("x = zeros(1e5);", "more than 10,000,000 cells"),
        ("x = sum(zeros(0, 1e12));", "more than 10,000,000 cells"),
        ("x = 1:1e15;", "more than 10,000,000 cells"),
        ("x = 1; x(1e6, 1e6) = 1;", "more than 10,000,000 cells"),
        ("k = ones(1, 1e4); x = A(k, k);", "more than 10,000,000 cells"),
        ("k = 1:1e4; x = k' * k;", "more than 10,000,000 cells"),
        ("k = 1:1e4; x = k' + k;", "more than 10,000,000 cells"),
        ("x = repmat(A, 3000);", "more than 10,000,000 cells"),
        ("x = 1" + " + 1" * 2000, "too long"),
        ("if 1, " * 100, "nested too deeply"),
    ],
    ids=lambda text: text[:40],
)
def test_refusals_name_the_statement(code, cause):
    with pytest.raises(Unreadable, match=f"line 2, .*{cause}"):
        value(code)


@pytest.mark.parametrize("code", ["while 1, end", "for k = 1:1e4, end", "x = 1; while x, y = rand; end"])
def test_work_is_bounded(code, monkeypatch):
    monkeypatch.setattr(matlab_budget, "MAX_WORK", 2000 * matlab_budget.STEP)
    with pytest.raises(Exhausted, match="line 2, .*more steps"):
        value(code)


def test_memory_is_bounded_by_what_is_held_and_not_by_what_was(monkeypatch):
    monkeypatch.setattr(matlab_budget, "MAX_HELD_CELLS", 50_000)
    assert value("for k = 1:20, x = ones(100); end").size == 10_000
    with pytest.raises(Exhausted, match="at once"):
        value("x = 0; for k = 1:20, x = struct('earlier', x, 'more', ones(100)); end")

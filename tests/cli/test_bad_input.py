import os
from pathlib import Path

import numpy as np
import pytest

ONE_CLOUD = np.pad([[5.0]], 10)


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        (np.zeros((20, 20)), "all clear"),
        (ONE_CLOUD, "only 1 cloudy pixel"),
        (np.eye(3), "too small"),
        (np.full((20, 20), np.nan), "missing"),
        (np.ones((1, 50)), "2-D"),
        (np.full((20, 20), 1e300), "float32"),
    ],
)
def test_scenes_that_cannot_be_modelled(cli, scene, words):
    np.savetxt("bad.txt", scene)
    cli.refuses("synth-tau bad.txt -o out.nc --diagnostics tables", "bad.txt", words)
    cli.refuses("joint-distr bad.txt bad.txt -o out.nc", "bad.txt")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("# nothing\n\n", "no numbers"),
        ("1 2 3\n4 5\n6 7 8\n", "line 2"),
        ("1 2 3\n4 five 6\n", "line 2"),
        ("1 2\n3 4\n\n5 6\n7 8\n", "blocks"),
    ],
)
def test_text_that_is_not_a_matrix(cli, text, words):
    Path("bad.txt").write_text(text)
    cli.refuses("synth-tau bad.txt -o out.nc", "bad.txt", words)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--shape 3000000,3000000", "memory"),
        ("--shape 64", "two sizes"),
        ("--shape 0,5", "--shape"),
        ("--rings 2000000000", "memory"),
        ("--first 3", "needs --seed"),
        ("--first 2147483647 -n 2 --seed 1", "-n"),
        ("-n 0", "-n"),
        ("--dx 0", "--dx"),
        ("--dx 1/0", "--dx"),
        ("--seed -1", "--seed"),
        ("--cloud-threshold -1", "--cloud-threshold"),
        ("--model C", "--model"),
        ("--nonsense", "--nonsense"),
        ("-n 2 -o out.txt", "{member}"),
        ("-o out{number}.nc", "{number}"),
        ("-o - --json", "-o PATH"),
        ("-o ./tau.txt", "is an input"),
    ],
)
def test_bad_usage(cli, options, words):
    cli.refuses(f"synth-tau tau.txt -o out.nc {options}", words, status=2)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("synth-tau nowhere.txt -o out.nc", "no such file"),
        ("synth-tau . -o out.nc", "folder"),
        ("synth-tau tau.txt -o nowhere/out.nc", "create its folder"),
        ("synth-tau tau.txt -o .", "folder"),
        ("synth-tau tau.txt -n 2000000000 --shape 2000,2000 -o out.nc", "space"),
        ("synth-tau tau.txt --diagnostics h.txt -o out.nc", "h.txt"),
        ("synth-tau tau.nc -o out.nc", "10 members"),
        ("synth-tau clouds.nc:rain -o out.nc", "tau, h"),
        ("xy-sim tau.nc joint.nc -o out.nc", "not a joint distribution"),
        ("xy-sim joint.nc joint.nc -o out.nc", "not a field"),
        ("xy-sim joint.nc tau.nc --first 9 -n 2 --seed 1 -o out.nc", "members 0 to 9"),
        ("joint-distr tau.txt tau.nc -o out.nc", "where h is needed"),
        ("compare tau.txt tau.nc --height h.txt", "no h"),
    ],
)
def test_wrong_files(pipeline, line, words):
    pipeline.refuses(line, words)


def test_mismatched_shapes(cli, h):
    np.savetxt("narrow.txt", h[:, :60])
    cli.refuses("joint-distr tau.txt narrow.txt -o out.nc", "68 x 68", "68 x 60", "narrow.txt")


def test_an_input_is_not_replaced_under_another_name(cli):
    os.link("tau.txt", "out_1.txt")
    cli.refuses("synth-tau tau.txt -n 3 -o out_{member}.txt", "is an input", status=2)


def test_members_may_not_get_missing_pixels(pipeline, tau):
    np.savetxt("gaps.txt", np.where(tau > 20, np.nan, tau))
    pipeline.refuses("xy-sim joint.nc gaps.txt -o out.nc", "gaps.txt", "missing")


def test_two_variables_need_two_text_files(pipeline):
    pipeline.refuses("xy-sim joint.nc tau.nc -o out{member}.txt", "{var}", status=2)

"""The Steim2 kernel, against the samples written and against libmseed."""

import numpy as np
import pytest
from waveform_kit import trace, write

from phasemill.waveforms.formats import miniseed, steim2
from phasemill.waveforms.formats.files import WaveformFile

RANDOM = np.random.default_rng(0)
# Runs of differences that just fit each size of field, so that every kind of word is written.
LIMITS = np.repeat(1 << RANDOM.choice([4, 5, 6, 8, 10, 15, 28], 1500) - 1, 30)
STEPS = RANDOM.integers(-LIMITS, LIMITS) * (RANDOM.random(len(LIMITS)) < 0.9)
X = np.where(LIMITS > 1 << 20, STEPS, STEPS // 2).astype(np.int32) - 70_000


@pytest.fixture
def unpacked(monkeypatch):
    """Small files go to the kernel too. The list gets the number of samples from each call."""
    sizes, unpack = [], steim2.unpack

    def noting(*arguments):
        sizes.append(len(samples := unpack(*arguments)))
        return samples

    monkeypatch.setattr(miniseed, "_WORTH_A_KERNEL_BYTES", 0)
    monkeypatch.setattr(steim2, "unpack", noting)
    return sizes


def read(path):
    file = WaveformFile(path)
    pieces = [piece for stretch in file.stretches for piece in stretch.load()]
    return [(p.start_ns, p.samples.tolist()) for p in pieces], file.faults


@pytest.mark.parametrize("reclen", [256, 512, 2048])
def test_every_kind_of_word_gives_the_samples_written(tmp_path, unpacked, reclen):
    path = write(tmp_path / "a", trace(X), encoding="STEIM2", reclen=reclen)
    words = np.frombuffer(path.read_bytes(), ">u4").reshape(-1, reclen // 64, 16)[:, 2:]
    codes = words[..., :1] >> np.arange(30, -1, -2) & 3
    kinds = set(np.where(codes > 1, 4 * codes + (words >> 30), codes).ravel().tolist())
    assert kinds == {0, 1, 9, 10, 11, 12, 13, 14}
    ((_, samples),), faults = read(path)
    assert (samples, faults, sum(unpacked)) == (X.tolist(), {}, len(X))


def test_interleaved_channels_are_kept_apart(tmp_path, unpacked):
    files = [
        write(tmp_path / code, trace(x, code=code), encoding="STEIM2", reclen=512).read_bytes()
        for code, x in (("HHN", X), ("HHZ", X + 7))
    ]
    pairs = (file[at : at + 512] for at in range(0, len(files[0]), 512) for file in files)
    (tmp_path / "both").write_bytes(b"".join(pairs))
    assert [samples for _, samples in read(tmp_path / "both")[0]] == [X.tolist(), (X + 7).tolist()]
    assert sum(unpacked) == 2 * len(X)


@pytest.mark.parametrize("options", [{"byteorder": "<"}, {"encoding": "STEIM1"}], ids=str)
def test_other_records_are_left_to_libmseed(tmp_path, unpacked, options):
    path = write(tmp_path / "a", trace(X), **{"encoding": "STEIM2", "reclen": 512} | options)
    assert (read(path)[0][0][1], unpacked) == (X.tolist(), [])


def test_damaged_records_are_read_as_libmseed_reads_them(tmp_path, unpacked, monkeypatch):
    path = write(tmp_path / "a", trace(X[:6000]), encoding="STEIM2", reclen=256)
    sound, random = path.read_bytes(), np.random.default_rng(1)
    # The number of samples, where the frames begin, their byte order, and the frames themselves.
    places = [30, 31, 44, 45, 53, *range(64, 80), *range(80, 256, 9)]
    for place in places * 4:
        content = bytearray(sound)
        content[256 * random.integers(len(sound) // 256) + place] = random.choice(
            [0, 64, 128, 192, 255, random.integers(256)]
        )
        path.write_bytes(content)
        ours = read(path)
        with monkeypatch.context() as patch:
            patch.setattr(miniseed, "_WORTH_A_KERNEL_BYTES", np.inf)
            assert ours == read(path), place
    assert min(unpacked) == 0 < max(unpacked)

import time

from mfenkf import progress


def test_a_bar_writes_a_few_lines_to_a_file(capsys, monkeypatch):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    for _ in progress.progress_bar(range(100), "cycles", shown=True):
        time.sleep(0.012)
    written = capsys.readouterr().err
    assert "100/100" in written
    assert written.count("cycles") <= 6

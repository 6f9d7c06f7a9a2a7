from rtphi.engine.engine import Engine
from rtphi.results.recent import LiveFtPrime, LiveWaves
from rtphi.sources.simulator import CAP_64, Simulator
from rtphi_gui.panels.waves import NO_WAVE
from tests.support.signals import CAP_19, noise


def test_the_tabs_cost_nothing_while_hidden_and_are_full_once_shown(desk, monkeypatch):
    with monkeypatch.context() as patch:
        for kind in (LiveWaves, LiveFtPrime):
            patch.delattr(kind, "write")
        desk.play_through(Simulator(channels=CAP_64, rate_hz=128.0, blinks=False, seconds=33))

    desk.look_at("waves")
    wave = desk.board.measures.waves.tiles[0].content
    assert wave.figure.text == "back to front"
    measured = LiveWaves()
    for frame in desk.history.last(60):
        measured.write(frame)
    clearest = measured.read("midline").waves[0]
    assert (
        wave.lines[0][0].text == f"{clearest.speed_m_s:.1f} m/s at {clearest.frequency_hz:.1f} Hz"
    )
    assert "control" in wave.lines[1][0].text
    assert desk.cut_lines() == []

    desk.look_at("ft_prime")
    tab = desk.board.measures.ft_prime
    assert [panel.message.text() for panel in tab.panels] == [""] * 3
    assert "noise" in tab.tiles[0].text()
    assert "°/s" in tab.tiles[1].text() and "noise" in tab.tiles[1].text()
    before = tab.amplitude.line.yData.copy()
    desk.press("Down")
    desk.draw()
    assert desk.history.focus_name in tab.amplitude.caption.text()
    assert (tab.amplitude.line.yData != before).any()
    assert desk.cut_lines() == []


def test_noise_has_no_wave_and_a_short_signal_says_what_is_needed(desk):
    frames = Engine(CAP_19, 128.0).push(noise(25, 128.0, 19))
    desk.show_frames(frames[:50])
    for name in ("ft_prime", "waves"):
        desk.look_at(name)
        tab = getattr(desk.board.measures, name)
        assert all(panel.message.text().startswith("Needs") for panel in tab.panels)
    desk.show_frames(frames[50:])
    assert desk.board.measures.waves.tiles[0].content.why == NO_WAVE
    assert desk.board.measures.waves.trends.control.boxes

from dataclasses import replace

import numpy as np
import pytest

from rtphi.review.spectrogram import LiveCourse
from tests.support.signals import MUSE, frames_of, noise

RATE_HZ = 125


def frames_with_alpha(seconds, from_s):
    samples = noise(seconds, RATE_HZ, len(MUSE))
    times_s = np.arange(len(samples)) / RATE_HZ
    samples[:, 0] += 30 * (times_s > from_s) * np.sin(2 * np.pi * 10 * times_s)
    return frames_of(samples, MUSE, RATE_HZ)


def test_a_long_run_keeps_its_start_its_gap_and_its_end_in_bounded_pages():
    live = LiveCourse(lambda: False)
    for frame in frames_with_alpha(40, from_s=20):
        is_late = frame.time_s > 20.05
        time_s = frame.time_s + 3000 * is_late
        live.write(replace(frame, time_s=time_s, condition="late" if is_late else "early"))
    course = live.course(0)
    assert (course.page_s, len(course.power)) == (8, 380)
    at_10_hz = course.power[:, course.grid_hz == 10][:, 0]
    assert np.isnan(at_10_hz[3:377]).all()
    assert at_10_hz[-2:].min() > 10 * at_10_hz[:2].max()
    assert course.spans["late"] == [pytest.approx((3020, 3040))]


def test_a_result_keeps_its_course_while_monitoring_goes_on():
    has_result = False
    live = LiveCourse(lambda: has_result)
    for frame in frames_with_alpha(12, from_s=0):
        has_result = frame.time_s > 8.05
        live.write(frame)
    later = frames_with_alpha(3, from_s=0)  # another engine's, as after a training's settings
    live.write(later[0])
    assert live.course(0).time_s == pytest.approx((0, 8))
    has_result = False
    for frame in later[1:]:
        live.write(frame)
    assert live.course(0).time_s == pytest.approx((0.1, 3))

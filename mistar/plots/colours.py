"""The colours of jobs, the same in every chart."""

import colorsys


def job_colours(num_jobs: int) -> list[str]:
    """Light colours, for dark labels. Golden-angle hues keep neighbouring jobs apart."""
    colours = []
    for job in range(num_jobs):
        lightness, saturation = ((0.72, 0.7), (0.82, 0.75), (0.64, 0.5))[job % 3]
        channels = colorsys.hls_to_rgb((0.58 + 0.381966 * job) % 1, lightness, saturation)
        colours.append("#" + "".join(f"{round(255 * channel):02x}" for channel in channels))
    return colours

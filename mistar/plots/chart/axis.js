// From times to places, with closed time folded away, and the marks along them.
/** @import { Span } from "./types.js" */
/** @import { Times } from "./times.js" */
import { DAY, figure } from "./times.js";

const MINUTES = [1, 5, 15, 30, 60, 120, 180, 360, 720];

/** The first index that passes a test which all later ones pass too.
 * @type {(count: number, passes: (index: number) => boolean) => number} */
export function firstThat(count, passes) {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** @type {(from: number[], to: number[], value: number) => number} */
function between(from, to, value) {
  const next = firstThat(from.length, (index) => from[index] > value);
  if (next === 0) return value;
  const slope = next < from.length ? (to[next] - to[next - 1]) / (from[next] - from[next - 1]) : 1;
  return to[next - 1] + (value - from[next - 1]) * slope;
}

/** @param {number} rough */
export function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
}

export class Axis {
  /** @param {Times} times @param {Span[]} folds @param {number} seam */
  constructor(times, folds, seam) {
    this.times = times;
    this.folds = folds;
    this.edges = folds.flat();
    let hidden = 0;
    this.places = folds.flatMap(([start, end]) => {
      const place = start - hidden;
      hidden += end - start - seam;
      return [place, place + seam];
    });
  }

  /** @param {number} time */
  place(time) {
    return between(this.edges, this.places, time);
  }

  /** @param {number} place */
  time(place) {
    return between(this.places, this.edges, place);
  }

  /** The end of the fold that it lies in, or else itself. @param {number} time */
  opened(time) {
    const next = firstThat(this.edges.length, (index) => this.edges[index] > time);
    return next % 2 ? this.edges[next] : time;
  }

  /** A round length of at least so much. @param {number} rough */
  step(rough) {
    if (!this.times.isDated) return roundStep(rough);
    const minute = 6e4 / this.times.milliseconds;
    return minute * (MINUTES.find((each) => each * minute >= rough) ?? 1440);
  }

  /**
   * Days, where they open, and hours; or plain numbers. `pixel` is the time that one takes.
   * @param {number} from @param {number} to @param {number} pixel
   * @returns {{time: number, label: string, isDay: boolean}[]}
   */
  marks(from, to, pixel) {
    const { times } = this;
    const marks = [];
    const step = this.step(pixel * (times.isDated ? 44 : 70));
    if (!times.isDated) {
      for (let count = Math.ceil(from / step); count * step <= to; count++) {
        marks.push({ time: count * step, label: figure(count * step), isDay: false });
      }
      return marks.filter(({ time }) => this.opened(time) === time);
    }
    const days = Math.max(Math.floor((pixel * 30 * times.milliseconds) / DAY), 1);
    const length = step * times.milliseconds;
    const last = times.momentOf(to);
    for (
      let day = Math.floor(times.momentOf(from) / DAY / days) * days * DAY;
      day <= last;
      day += days * DAY
    ) {
      const opens = this.opened(Math.max(times.timeOf(day), 0));
      const isClosed = opens >= times.timeOf(day + days * DAY);
      if (!isClosed) marks.push({ time: opens, label: times.day(opens), isDay: true });
      for (let moment = day; !isClosed && length < DAY - 1 && moment < day + DAY; moment += length) {
        const time = (times.timeOf(day) * times.milliseconds + moment - day) / times.milliseconds;
        if (time >= from && time <= to && this.opened(time) === time) {
          marks.push({ time, label: times.hour(time), isDay: false });
        }
      }
    }
    return marks;
  }
}

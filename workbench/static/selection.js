// The active cell of a sheet and the rectangle selected from it. Places are [row, column].

const between = (one, other) => Array.from({ length: Math.abs(other - one) + 1 }, (_, at) => Math.min(one, other) + at);

export class Selection {
  constructor() {
    this.size = [1, 1];
    this.active = [0, 0];
    this.far = [0, 0];
  }

  clamp(place) {
    return place.map((at, axis) => Math.max(0, Math.min(at, this.size[axis] - 1)));
  }

  select(active, far = active) {
    this.active = this.clamp(active);
    this.far = this.clamp(far);
  }

  moveTo(place, isExtended) {
    this.select(isExtended ? this.active : place, place);
  }

  // Rows may come and go or change places between two drawings, so the selection follows their keys.
  follow(before, sheet) {
    this.size = [sheet.rows.length, sheet.columns.length];
    if (!before) return;
    const find = ([row, column]) => {
      const found = [sheet.rows.findIndex(each => each.key === before.rows[row]?.key), sheet.columns.indexOf(before.columns[column])];
      return [found[0] < 0 ? row : found[0], found[1] < 0 ? column : found[1]];
    };
    this.select(find(this.active), find(this.far));
  }

  get rows() {
    return between(this.active[0], this.far[0]);
  }

  get columns() {
    return between(this.active[1], this.far[1]);
  }

  get places() {
    const { columns } = this;
    return this.rows.flatMap(row => columns.map(column => [row, column]));
  }

  get isWhole() {
    return this.rows.length === this.size[0] && this.columns.length === this.size[1];
  }
}

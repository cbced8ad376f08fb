// The page's data, and numbers as text.

// An array of any number of dimensions, as rows of rows.
function nested(values, [count, ...rest]) {
  if (!rest.length) return values;
  const size = values.length / count;
  return Array.from({ length: count }, (_, at) =>
    nested(values.subarray(at * size, (at + 1) * size), rest),
  );
}

function unpacked(_, value) {
  if (typeof value?.float32 !== "string") return value;
  const text = atob(value.float32);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return nested(new Float32Array(bytes.buffer), value.shape);
}

const DATA = JSON.parse(document.getElementById("data").textContent, unpacked);

const FOUR_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

// What is smaller is a solver's noise.
const isSome = (number) => Math.abs(number) > 1e-7;

function numberText(number) {
  if (!Number.isFinite(number)) return "none";
  const rounded = isSome(number) ? number : 0;
  return (Math.abs(rounded) < 1000 ? FOUR_DIGITS : WHOLE).format(rounded).replace("-", "−");
}

// The lowest and the highest finite number of all the lists.
function extent(...lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (const value of list) {
      if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  return low <= high ? [low, high] : [0, 0];
}

// A range with a margin. It is never so narrow that the noise in a constant fills it.
function padded([low, high], share = 0.06) {
  const least = Math.max(Math.abs(low), Math.abs(high)) * 1e-3 || 1;
  const margin = Math.max((high - low) * share, (least - (high - low)) / 2);
  return [low - margin, high + margin];
}

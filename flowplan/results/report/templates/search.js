// Which flights the words in the search box mean.

/** BA 0295, ba-295 and BA295 are one flight. */
const compact = (id) => id.toLowerCase().replace(/[\s-]/g, "").replace(/([a-z])0+(?=\d)/, "$1");

/** People say 777 and A350, where the codes are B772, B77W, A359 and A35K. */
function isOfFamily(type, word) {
  const [, boeing, airbus] = word.match(/^b?(7\d)7$|^a?(3[03-8])0$/) ?? [];
  if (boeing || airbus) return type.startsWith(boeing ? `b${boeing}` : `a${airbus}`);
  return word.length > 2 && (type.startsWith(word) || type.slice(1) === word);
}

/** Codes match whole, so that LH is Lufthansa and not the start of LHR. Names match in part. */
function matches(flight, word) {
  const [airline, type, ...codes] = ["airline", "aircraft", "origin", "destination", "formation"]
    .map((key) => (flight[key] ?? "").toLowerCase());
  const [id, start] = [compact(flight.flight_id), compact(word)];
  if ([airline, type, ...codes].includes(word) || isOfFamily(type, word)) return true;
  if (/^\d+$/.test(word)) return Number(id.match(/^(?:[a-z]{3}|[a-z].|.[a-z])?(\d+)/)?.[1]) === Number(word);
  if (word.length < 3) return id.startsWith(word) && !/[a-z]/.test(id[word.length] ?? "");
  const name = Object.hasOwn(airlineNames, flight.airline) ? airlineNames[flight.airline].toLowerCase() : "";
  if (word.length === 3) return id.startsWith(start) || name.split(" ").includes(word);
  return id.includes(start) || [airline, name].some((text) => text.includes(word));
}

/** A test of a group of flights. It must match every word of one of the parts between commas. */
function searchFor(text, flights) {
  const isFlight = (words) => flights.some((flight) => compact(flight.flight_id) === compact(words));
  const joined = text.toLowerCase().replace(/\b\w{2,3}[\s-]+\d{1,4}[a-z]?\b/g, (words) => (isFlight(words) ? compact(words) : words));
  const parts = joined.split(",").map((part) => part.split(/[\s–-]+/).filter(Boolean)).filter((words) => words.length);
  return (members) =>
    !parts.length || parts.some((words) => words.every((word) => members.some((flight) => matches(flight, word))));
}

const packedTables = "{{ tables }}";
const packedBriefs = "{{ briefs.pages }}";
const airlineNames = {{ airline_names|tojson }};

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Map(await new Response(stream).json());
}

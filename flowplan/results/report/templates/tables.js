const tables = {{ tables|tojson }};
const airlineNames = {{ airline_names|tojson }};

within Spacecraft;
function limit "A value, clipped to plus or minus a bound"
  input Real value;
  input Real bound;
  output Real clipped;
algorithm
  clipped := max(-bound, min(bound, value));
end limit;

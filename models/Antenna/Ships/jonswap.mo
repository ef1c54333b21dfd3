within Antenna.Ships;
function jonswap "The shape of the JONSWAP wave spectrum, not normalised"
  input Real ratio[:] "Frequencies over that of the peak";
  input Real peakedness;
  output Real density[size(ratio, 1)];
protected
  Real width;
algorithm
  for i in 1:size(ratio, 1) loop
    width := if ratio[i] < 1 then 0.07 else 0.09;
    density[i] := exp(-1.25/ratio[i]^4)/ratio[i]^5*peakedness^exp(-((ratio[i] - 1)/width)^2/2);
  end for;
end jonswap;

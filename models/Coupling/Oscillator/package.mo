within Coupling;
package Oscillator "Two masses, each on a spring to the ground, joined by a spring and a damper"
end Oscillator;

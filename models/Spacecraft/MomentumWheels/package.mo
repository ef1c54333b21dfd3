within Spacecraft;
package MomentumWheels "Three wheels along the body axes, with no spare"
end MomentumWheels;

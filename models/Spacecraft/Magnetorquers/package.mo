within Spacecraft;
package Magnetorquers "Three magnetic coils on the body axes"
end Magnetorquers;

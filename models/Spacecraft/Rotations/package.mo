within Spacecraft;
package Rotations "Unit quaternions, scalar first, that turn body vectors into the reference frame"
end Rotations;

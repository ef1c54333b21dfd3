package Coupling "Two linear test cases for master algorithms, each split in two and whole"
end Coupling;

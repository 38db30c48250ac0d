// A flange with a bore and two bolt holes, in millimetres: gmsh -3 flange.geo
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 4, 16};
Cylinder(2) = {0, 0, -1, 0, 0, 6, 4};
Cylinder(3) = {0, 12, -1, 0, 0, 6, 2};
Cylinder(4) = {0, -12, -1, 0, 0, 6, 2};
BooleanDifference(5) = {Volume{1}; Delete;}{Volume{2, 3, 4}; Delete;};
top() = Surface In BoundingBox{-17, -17, 3.9, 17, 17, 4.1};
Physical Surface("top", 1) = {top()};
Physical Volume("steel", 2) = {5};
Mesh.MeshSizeMax = 4;
Mesh.MeshSizeFromCurvature = 7;
Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 1;
Mesh.MshFileVersion = 2.2;

name: mgh
# rosenbrock, freudenstein_roth, powell_badly_scaled, brown_badly_scaled, beale, helical_valley,
# box_3d, powell_singular, wood or extended_rosenbrock
function: beale
x0: null
scale: 1.0
shift: 0.0

# For conda users: DOLFINx comes from conda-forge, so do not add the [binary] extra.
#   conda env create -f environment.yml && conda activate notchfx
name: notchfx
channels:
  - conda-forge
dependencies:
  - python>=3.12
  - fenics-dolfinx=0.11
  - petsc=*=*real*
  - petsc4py
  - mpich
  - c-compiler
  - python-gmsh
  - h5py
  - jinja2
  - matplotlib-base
  - meshio
  - numba>=0.61,<0.69
  - numpy>=2
  - openpyxl
  - pydantic>=2.14
  - pyvista
  - rich
  - scipy
  - tomli-w
  - jsonschema
  - pandas
  - pytest
  - pytest-timeout
  - pytest-xdist
  - pip
  - pip:
      - .[ansys]
      - rainflow

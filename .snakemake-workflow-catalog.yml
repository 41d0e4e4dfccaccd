usage:
  mandatory-flags:
    desc: Install the package first, with `pip install .` or from envs/environment.yaml.
    flags: ""
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: false

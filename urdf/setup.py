from glob import glob

from setuptools import find_packages, setup

NAME = "pib_description"

setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(exclude=["test*"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}", glob("*.xacro")),
        (f"share/{NAME}/models", glob("models/*")),
    ],
    extras_require={"test": ["pytest"]},
)

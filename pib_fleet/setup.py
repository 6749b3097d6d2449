from setuptools import find_packages, setup

NAME = "pib_fleet"

setup(
    name=NAME,
    version="0.1.0",
    packages=find_packages(exclude=["test*"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={"console_scripts": ["fleet = pib_fleet.node:main"]},
)

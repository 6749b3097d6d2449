# All things in the scene.
SceneObject[] objects

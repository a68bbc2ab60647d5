apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - statefulset.yaml
  - services.yaml
# The map's name follows its content, so a changed file restarts the pods in turn.
configMapGenerator:
  - name: smsq
    files: [smsq.yaml]
images:
  - name: smsq
    newName: registry.example.com/smsq
    newTag: v1

package inspect

import "github.com/sriw-flow/sriw/onnx"

func inspectExported(path string) (Facts, error) {
	description, err := onnx.Describe(path)
	if err != nil {
		return nil, err
	}
	return Facts{"kind": "onnx", "onnx": description}, nil
}

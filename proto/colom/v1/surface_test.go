package colomv1

import (
	"fmt"
	"testing"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/colomdb/colom/internal/dev/surface"
)

type scope interface {
	Messages() protoreflect.MessageDescriptors
	Enums() protoreflect.EnumDescriptors
}

func describe(s scope) (lines []string) {
	for i := range s.Enums().Len() {
		for values, j := s.Enums().Get(i).Values(), 0; j < values.Len(); j++ {
			lines = append(lines, fmt.Sprintf("%s.%s = %d", s.Enums().Get(i).FullName(), values.Get(j).Name(), values.Get(j).Number()))
		}
	}
	for i := range s.Messages().Len() {
		message := s.Messages().Get(i)
		for j := range message.Fields().Len() {
			lines = append(lines, describeField(message.Fields().Get(j)))
		}
		lines = append(append(lines, string(message.FullName())+" message"), describe(message)...)
	}
	return lines
}

func describeField(f protoreflect.FieldDescriptor) string {
	kind := f.Kind().String()
	if f.Message() != nil {
		kind = string(f.Message().FullName())
	} else if f.Enum() != nil {
		kind = string(f.Enum().FullName())
	}
	switch {
	case f.IsList():
		kind = "repeated " + kind
	case f.HasOptionalKeyword():
		kind = "optional " + kind
	case f.ContainingOneof() != nil:
		kind += " in " + string(f.ContainingOneof().Name())
	}
	return fmt.Sprintf("%s = %d %s", f.FullName(), f.Number(), kind)
}

func TestTheServiceIsAsRecorded(t *testing.T) {
	var lines []string
	stream := map[bool]string{true: "stream "}
	protoregistry.GlobalFiles.RangeFilesByPackage("colom.v1", func(file protoreflect.FileDescriptor) bool {
		for i := range file.Services().Len() {
			for methods, j := file.Services().Get(i).Methods(), 0; j < methods.Len(); j++ {
				m := methods.Get(j)
				lines = append(lines, fmt.Sprintf("%s(%s%s) %s%s", m.FullName(), stream[m.IsStreamingClient()], m.Input().Name(), stream[m.IsStreamingServer()], m.Output().Name()))
			}
		}
		lines = append(lines, describe(file)...)
		return true
	})
	surface.Check(t, "../../../api/service.txt", lines)
}

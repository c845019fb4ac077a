package main

import (
	"cmp"

	"github.com/urfave/cli/v2"

	"github.com/sriw-flow/sriw/checkpoints"
	"github.com/sriw-flow/sriw/flow"
	"github.com/sriw-flow/sriw/internal/formats/dataset"
	"github.com/sriw-flow/sriw/internal/guard/fault"
)

func trainFlowCommand() *cli.Command {
	const tables, images = "Tables", "Images"
	return command(&cli.Command{
		Name:  "train-flow",
		Usage: "fit a flow to a table or to images",
		Description: `Examples:
   sriw train-flow --data table.csv --out flow.safetensors
   sriw train-flow --data table.csv --columns height,weight --label species --out flow.safetensors
   sriw train-flow --data photos --size 32x32 --out flow.safetensors`,
		Flags: append(trainingFlags("about 4,000 steps; 14,000 for images", "512; 256 for images", "2e-3; 1e-3 for images", "32; 16 for images"),
			&cli.StringFlag{Name: "data", TakesFile: true, Usage: "a table (CSV or .npy), or images (IDX, .npy, or a folder with one for each class), in `FILE` (required)"},
			&cli.StringFlag{Name: "classes", Usage: "new names of the classes, in their sorted order, as `A,B`"},
			&cli.StringFlag{Name: "columns", Category: tables, DefaultText: "all that hold numbers", Usage: "columns to fit, as `A,B`"},
			&cli.StringFlag{Name: "label", Category: tables, Usage: "make the flow conditional on `COLUMN`"},
			&cli.StringFlag{Name: "path", Category: tables, Value: string(flow.Rectified), Usage: "probability path: rectified, cosine or vp"},
			&cli.StringFlag{Name: "labels", Category: images, TakesFile: true, Usage: "each image's class, in an IDX, .npy or CSV `FILE`"},
			&cli.StringFlag{Name: "size", Category: images, Usage: "resize the images to `HxW`"},
		),
	}, 0, 0, runTrainFlow)
}

func runTrainFlow(s *session) error {
	path, err1 := s.required("data")
	size, err2 := s.integers("size")
	if len(size) == 1 {
		size = append(size, size[0])
	} else if len(size) > 2 {
		err2 = fault.Input("--size takes a height and a width, such as 32x32")
	}
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	options, err := s.trainingOptions()
	if err != nil {
		return err
	}
	set, other, err := dataset.Read(s.ctx(), path, size)
	if err != nil {
		return err
	}
	out := s.String("out")
	summary, next := facts{"out": out}, "train-residual --model "+quoted(out)+" --out residual.safetensors"
	var f *checkpoints.Flow
	if set != nil {
		next = "sample --model " + quoted(out) + " --plot sheet.png"
		f, err = s.trainImages(set, options, summary)
	} else {
		f, err = s.trainTable(path, other, options, summary)
	}
	if err != nil {
		return s.trainingError(options, err)
	}
	if err := f.Save(out); err != nil {
		return err
	}
	summary["flow"] = described(f)
	return s.result(summary, "Wrote %s: %s\nNext: sriw %s", out, describeTraining(*f.Training), next)
}

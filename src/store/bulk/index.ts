export {
  type DescribeFieldsOptions,
  describeFields,
  type FieldDescription,
  type FieldKind,
  type FieldsReport
} from "./Fields.js"
export { type InferredSchema, inferSchema } from "./InferSchema.js"
export type { UpdateOperators } from "./Operators.js"
export {
  type UpdateFunction,
  type UpdateManyOptions,
  type UpdateProgress,
  type UpdateReport,
  updateMany
} from "./UpdateMany.js"

import { getLabel } from '../../prices';

export async function GET() {
  return new Response(await getLabel());
}

export async function DELETE() {
  await getLabel.clear();
  return new Response();
}
